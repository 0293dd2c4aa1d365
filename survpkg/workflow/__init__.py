"""What the Snakemake rules call: the plan of a run, its jobs, their settings and their logs."""
