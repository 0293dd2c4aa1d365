"""Every rule runs the function of its own name in survpkg/workflow/jobs.py."""

import os

from survpkg.workflow import logs

# Snakemake limits BLAS and pyarrow to the job's threads, but not numba.
os.environ["NUMBA_NUM_THREADS"] = str(snakemake.threads)

with logs.logged(snakemake.log[0], snakemake.wildcards):
    from survpkg.workflow import jobs

    jobs.run(snakemake.rule, snakemake.params.settings, {**snakemake.input}, {**snakemake.output})
