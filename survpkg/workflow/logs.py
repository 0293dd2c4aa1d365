"""Job logs, and getting a failure's cause from a log to the screen."""

import atexit
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.errors import USER_ERRORS

LOGS = Path("logs")
STARTED, FAILURE, DONE = "Started: ", "Error: ", "Done."
KILLED = "the job was stopped from outside, as it is when memory or time runs out."
LESS_WORK = "Run fewer jobs at once with --cores, or fit fewer rows or covariates."
INTERRUPTED = "the run was interrupted. The same command resumes it."
PLACES = ("dataset", "analysis", "simulation")

# File times are coarser than the clock.
CLOCK_SLACK_SECONDS = 1.0


class JobFailedError(RuntimeError):
    """A job failed. The message is the cause, with which the job's log ends too."""


@contextmanager
def exit_on_user_error() -> Iterator[None]:
    """End the program on a user error with its message, and no traceback."""
    try:
        yield
    except USER_ERRORS as error:
        sys.exit(printable(f"{FAILURE}{error}"))


@contextmanager
def logged(log: str, wildcards: Mapping[str, str]) -> Iterator[None]:
    """Send a job's output to its log. If the job fails, the log ends with the cause."""
    place = _place(wildcards)
    with Path(log).open("w", encoding="utf-8") as file, redirect_stdout(file), redirect_stderr(file):
        print(f"{STARTED}{place}", flush=True)
        try:
            yield
        except USER_ERRORS as error:
            cause = str(error)
        except MemoryError:
            cause = f"the job ran out of memory. {LESS_WORK}"
        except Exception as error:
            print(printable(traceback.format_exc()), end="")
            cause = f"unexpected {error!r}. The details are in {log}."
        else:
            print(DONE)
            return
        print(printable(f"{FAILURE}{place}{cause}"))
        raise JobFailedError(printable(f"{place}{cause}"))


def end_with_cause(log: str, wildcards: Mapping[str, str], cause: str) -> None:
    """Add the cause of failure to the log of a job whose process has ended before it could."""
    with suppress(OSError), Path(log).open("a", encoding="utf-8") as file:
        print(printable(f"\n{FAILURE}{_place(wildcards)}{cause}"), file=file)


def _place(wildcards: Mapping[str, str]) -> str:
    return "".join(f"{key} {name!r}: " for key, name in wildcards.items() if key in PLACES)


def failures(since: float) -> dict[Path, str]:
    """The cause at the end of each log that this run wrote, if its job failed."""
    causes = {}
    for log in sorted(LOGS.rglob("*.log")):
        if log.stat().st_mtime >= since - CLOCK_SLACK_SECONDS:
            text = log.read_text("utf-8", errors="replace")
            _, failed, cause = text.rpartition(f"\n{FAILURE}")
            if failed:
                causes[log] = cause.strip()
            elif text.startswith(STARTED) and not text.endswith(f"{DONE}\n"):
                place = text.partition("\n")[0].removeprefix(STARTED)
                causes[log] = f"{place}{KILLED} {LESS_WORK}"
    return causes


def print_at_exit(causes: Iterable[str]) -> None:
    """Print the causes of failure as the program ends, so that they come after Snakemake's own messages."""
    text = "".join(f"\n{FAILURE}{cause}\n" for cause in dict.fromkeys(causes))
    atexit.register(lambda: sys.stderr.write(printable(text)))  # to the stream as it is by then
