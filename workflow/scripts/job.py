"""Every rule runs the job that survpkg/workflow/rules.py names for it."""

import os

from survpkg.workflow import logs

# Snakemake limits BLAS and pyarrow to the job's threads, but not numba.
os.environ["NUMBA_NUM_THREADS"] = str(snakemake.threads)

with logs.logged(snakemake.log[0], snakemake.wildcards):
    from survpkg.workflow.jobs import run_job

    run_job(snakemake.rule, snakemake.params.settings, {**snakemake.input}, snakemake.output[0])
