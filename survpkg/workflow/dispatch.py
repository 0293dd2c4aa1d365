"""What a rule's `run:` block does: hand its job to a worker of the pool, or else to a fresh process."""

import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from snakemake.exceptions import WorkflowError

from survpkg.errors import InputError
from survpkg.workflow.internals import RunBlock
from survpkg.workflow.logs import JobFailedError, end_with_cause
from survpkg.workflow.pool import POOL, WorkerLostError, command
from survpkg.workflow.rules import RULES
from survpkg.workflow.worker import JobTask


def dispatch(variables: Mapping[str, Any]) -> None:
    """Run the job of the `run:` block whose `locals()` these are."""
    block, task = RunBlock(variables), _task_of(variables)
    try:
        if block.is_deployed:
            _in_fresh_process(block, task, "python")
        elif task.threads > 1 and not RULES[task.rule].is_parallel:  # a worker's libraries have one thread
            _in_fresh_process(block, task, sys.executable)
        else:
            POOL.call(task)
    except (JobFailedError, InputError, OSError) as error:
        raise WorkflowError(str(error)) from None
    except WorkerLostError as error:
        end_with_cause(task.log, task.wildcards, str(error))
        raise WorkflowError(str(error)) from None


def _task_of(variables: Mapping[str, Any]) -> JobTask:
    """The job in plain types, which a process without Snakemake can unpickle."""
    params, inputs = variables["params"], variables["input"].items()
    return JobTask(
        rule=params.job,
        settings=params.settings,
        data=params.data,
        inputs={kind: str(files) if isinstance(files, str) else [*map(str, files)] for kind, files in inputs},
        output=str(variables["output"][0]),
        log=str(variables["log"][0]),
        wildcards=dict(variables["wildcards"].items()),
        threads=variables["threads"],
        scratch=variables["resources"].get("tmpdir"),
    )


def _in_fresh_process(block: RunBlock, task: JobTask, python: str) -> None:
    # A container can see the project's folder, but perhaps no other.
    with TemporaryDirectory(prefix="survpkg-", dir=".snakemake") as folder:
        file = Path(folder, "job.pickle")
        file.write_bytes(pickle.dumps(task))
        block.shell(command(python, str(file)))
