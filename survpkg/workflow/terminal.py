"""What `survpkg run` shows while Snakemake works: a progress bar, in place of the log of its jobs.

Snakemake runs in this process, and it and its jobs write to standard error. That text is held back, and goes
to a file once jobs start. It is shown if no job starts, as in a dry run, or if a failure has no known cause.
"""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, TextIO

from survpkg.basics.text import printable
from survpkg.workflow.layout import SNAKEMAKE_LOG

PROGRESS, NO_WORK = re.compile(r"(\d+) of (\d+) steps"), "Nothing to be done"
BAR = "{percentage:3.0f}% {bar} {n} of {total} jobs, {elapsed}"
LINES_OF_A_FAILURE = 40
WAIT_SECONDS = 2  # a job that outlives Snakemake keeps the pipe open


class Terminal:
    """The screen of one run.

    The Snakefile reaches it as `Terminal.current`. Under plain Snakemake, that terminal holds nothing back.
    """

    current: ClassVar[Terminal]

    def __init__(self, verbose: bool = False) -> None:
        self.has_started = self.has_no_work = self.knows_cause = False
        self.has_findings: Callable[[], bool] = lambda: False  # whether up-to-date findings exist
        self._verbose, self._lines = verbose, list[str]()
        self._screen: TextIO | None = None
        self._log: TextIO | None = None
        self._bar: Any = None
        self._lock, self._closing = threading.Lock(), ExitStack()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Capture standard error inside the block, and at its end show the lines that the user needs."""
        sys.stderr.flush()
        reading, writing = os.pipe()
        screen = self._screen = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
        reader = threading.Thread(target=self._read, args=(reading,), daemon=True)
        reader.start()
        os.dup2(writing, 2)
        os.close(writing)
        # On Windows, a stream that was opened on a console writes by a call that a pipe refuses.
        console, sys.stderr = sys.stderr, os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
        Terminal.current, has_failed = self, True
        try:
            yield
            has_failed = False
        except SystemExit as stop:
            self.knows_cause |= isinstance(stop.code, str)
            raise
        finally:
            sys.stderr.flush()
            os.dup2(screen.fileno(), 2)
            sys.stderr = console
            reader.join(WAIT_SECONDS)
            with self._lock, screen:
                with suppress(OSError):
                    self._closing.close()
                screen.writelines(self._worth_showing(has_failed))
                Terminal.current, self._screen, self._log = Terminal(), None, None

    def tell(self, text: str) -> None:
        """Show `text` at once, even while Snakemake's output is held back."""
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            print(printable(text), file=self._screen or sys.stderr)

    def start(self) -> None:
        """Note that jobs are about to run, and start writing the captured text to Snakemake's log."""
        self.has_started = True
        if self._screen is not None:
            with self._lock, suppress(OSError):
                Path(SNAKEMAKE_LOG).parent.mkdir(exist_ok=True)
                self._log = Path(SNAKEMAKE_LOG).open("w", 1, "utf-8")  # noqa: SIM115
                self._closing.callback(self._log.close)
                self._log.writelines(self._lines)
            self.tell(f"Running. Snakemake's log is in {SNAKEMAKE_LOG}.")

    def _read(self, pipe: int) -> None:
        with os.fdopen(pipe, errors="replace") as lines:
            for line in map(printable, lines):
                with self._lock, suppress(OSError):  # the pipe must be emptied even if the disk is full
                    self._lines.append(line)
                    self.has_no_work |= line.startswith(NO_WORK)
                    if self._screen is not None and self._verbose:
                        self._screen.write(line)
                    elif self._screen is not None and (progress := PROGRESS.match(line)):
                        self._advance(self._screen, *map(int, progress.groups()))
                    if self._log is not None:
                        self._log.write(line)

    def _advance(self, screen: TextIO, done: int, total: int) -> None:
        if self._bar is None and screen.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, file=screen, leave=False, bar_format=BAR, mininterval=0, miniters=1)
            self._closing.callback(self._bar.close)
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def _worth_showing(self, has_failed: bool) -> list[str]:
        if self._verbose or self.knows_cause:
            return []
        if has_failed:
            return self._lines[-LINES_OF_A_FAILURE:]
        if self.has_no_work:
            return [f"{NO_WORK}: the results are up to date.\n"]
        return [] if self.has_started else self._lines


Terminal.current = Terminal()
