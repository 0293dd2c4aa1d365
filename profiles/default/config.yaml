# There is no `cores` here, as it would override that of a site's profile. The Snakefile defaults to all.
# One analysis that fails doesn't stop the others.
keep-going: true
rerun-incomplete: true
quiet: rules
# The jobs are few and alike, so there is nothing for the default integer program to gain.
scheduler: greedy
# Without this, each job would start Snakemake again before it is handed to a worker.
force-use-threads: true
