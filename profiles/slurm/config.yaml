# `--workflow-profile slurm` takes the place of profiles/default. docs/cluster.md has the options for a site.
executor: slurm
jobs: 100
# The light rules run where Snakemake does, which is often a shared login node.
local-cores: 2
# The rules double their memory and time at each attempt.
retries: 2
# A file that one node wrote may take a while to show on another.
latency-wait: 60
keep-going: true
rerun-incomplete: true
quiet: rules
scheduler: greedy
