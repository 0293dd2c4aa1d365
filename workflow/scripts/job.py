"""Every rule runs the function of its own name in survpkg/workflow/jobs.py."""

from survpkg.workflow import jobs, logs

with logs.logged(snakemake.log[0], snakemake.wildcards):
    jobs.run(snakemake.rule, snakemake.params.settings, {**snakemake.input, **snakemake.output})
