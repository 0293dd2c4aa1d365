"""Every rule runs the job that survpkg/workflow/rules.py names for it."""

import gc
import os
import sys
from pathlib import Path

# Snakemake limits BLAS and pyarrow to the job's threads, but not numba.
os.environ["NUMBA_NUM_THREADS"] = str(snakemake.threads)
# A conda environment has the libraries alone. Snakemake finds an installed survpkg, and this a checkout.
sys.path.append(str(Path(snakemake.scriptdir).parent.parent))

from survpkg.basics.garbage import collector_paused
from survpkg.workflow import logs

with logs.logged(snakemake.log[0], snakemake.wildcards):
    # Most jobs are so short that searching the libraries' objects for garbage would take a quarter of them.
    with collector_paused():
        from survpkg.workflow.jobs import run_job

        gc.freeze()
    params = snakemake.params
    run_job(params.job, params.settings, {**snakemake.input}, snakemake.output[0], params.data)
gc.freeze()  # or Python would search them all as it exits
