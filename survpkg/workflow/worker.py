"""The process that runs jobs, so that Snakemake's own process loads no data and no compiler.

A worker takes one pickled task after another from its standard input, and pickles each answer to its standard
output. It ends as soon as its input closes, which the system sees to even if Snakemake is killed.
"""

import gc
import os
import pickle
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import IO, TYPE_CHECKING, Any

from survpkg.basics.garbage import collector_paused
from survpkg.errors import USER_ERRORS
from survpkg.workflow.logs import JobFailedError, logged

if TYPE_CHECKING:
    from survpkg.config.project import Project
    from survpkg.workflow.resources import DesignSize
    from survpkg.workflow.rules import Job

FROM_PIPE = "-"
# Every task needs the first module. A worker loads the others, in this order, while it has nothing to do.
NEEDED = "survpkg.workflow.jobs"
LIKELY = ("survpkg.workflow.preflight", "survpkg.workflow.jobs.report", "matplotlib.figure", "docx")

Task = Callable[[], Any]


@dataclass(frozen=True)
class JobTask:
    """One job of the workflow. Calling it runs the job, and a failure is a `JobFailedError`."""

    rule: str
    settings: str
    data: str
    inputs: Mapping[str, str | Sequence[str]]
    output: str
    log: str
    wildcards: Mapping[str, str]
    threads: int
    scratch: str | None  # the folder for temporary files

    def __call__(self) -> None:
        tempfile.tempdir = self.scratch
        with logged(self.log, self.wildcards):
            from survpkg.workflow.jobs import run_job

            run_job(self.rule, self.settings, self.inputs, self.output, self.data, self.threads)


def check_data(project: Project) -> dict[Job, DesignSize]:
    """The task that looks for problems in the config and the data, before any job."""
    from survpkg.workflow import preflight

    return preflight.check_data(project)


def write_partial_report(*arguments: Any) -> str:
    """The task that reports on a failed run. It takes and returns what `write_report` does."""
    from survpkg.workflow.jobs.report import write_report

    return write_report(*arguments)


def main(source: str) -> None:
    """Run the one job that is pickled in the file `source`, or else every task that comes down the pipe."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends compiled code too, and with no traceback
    if source == FROM_PIPE:
        Worker().work()
    else:
        _load(NEEDED)
        if error := _answer(pickle.loads(Path(source).read_bytes()), Path()):
            sys.exit(str(error))
    gc.freeze()  # or Python would search every object for garbage as it exits


class Worker:
    """The loop over the tasks of the pipe."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[bytes | None] = SimpleQueue()
        self._is_busy = True
        # The pipes move to descriptors of their own, where no library will read or print.
        self._requests, self._answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def work(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        _load(NEEDED)
        send(self._answers, None)  # that it is ready
        likely = list(LIKELY)
        while True:
            while likely and self._tasks.empty():
                _load(likely.pop(0))
            self._is_busy = False
            if (message := self._tasks.get()) is None:
                return
            self._is_busy = True
            answer = _answer(*pickle.loads(message))
            gc.collect()
            gc.freeze()  # what is left is modules and compiled code
            self._is_busy = False
            send(self._answers, answer)

    def _listen(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._tasks.put(pickle.load(self._requests))
        if self._is_busy or not self._tasks.empty():
            os._exit(1)
        self._tasks.put(None)


def send(pipe: IO[bytes], message: object) -> None:
    """Pickle a message into a pipe."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _answer(task: Task, folder: Path) -> object:
    """What a task returns in the given working folder, or else the error that it raises."""
    # Python shows a warning only once, unless its filters are reset. Each job's log needs its own.
    with chdir(folder), warnings.catch_warnings():
        try:
            return task()
        except (*USER_ERRORS, JobFailedError, OSError) as error:
            return error
        except Exception:
            return RuntimeError(traceback.format_exc())  # a traceback itself can't be pickled


def _load(module: str) -> None:
    # A failure here is met again by the task that needs the module, and then reaches a log.
    with collector_paused(), suppress(Exception):
        import_module(module)
        gc.freeze()  # the libraries' objects never become garbage, and searching them would slow every job
