"""What the Snakemake rules call: the plan of a run, its jobs and their logs."""
