"""Timing several calls in turns, each in a process of its own, so that a peak of memory is its alone.

The speed of a shared machine drifts within a minute. Calls that take turns meet the same drift, so their
ratio is steady where their times are not.
"""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from benchmarks.memory import peak_gigabytes
from survpkg.numerics.arrays import Floats

# A call has this many turns, or fewer once it has taken this long in all.
REPEATS, ENOUGH_SECONDS = 7, 10
# A short call is repeated within its turn, so that it too is timed with its data in the processor's cache.
SHORTEST_TURN = 0.3


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_gigabytes: float
    coefficients: Floats = field(default_factory=lambda: np.empty(0))


class Process(NamedTuple):
    """A process that is ready to make its call."""

    time_call: Callable[[], float]
    finish: Callable[[], tuple[float, Floats]]  # its peak memory, and the coefficients of its last call


Entrant = AbstractContextManager[Process]


def in_turns(*entrants: Entrant) -> list[Measurement]:
    """The fastest time of each entrant's call."""
    with ExitStack() as stack:
        processes = [stack.enter_context(entrant) for entrant in entrants]
        seconds: list[list[float]] = [[] for _ in processes]
        for _ in range(REPEATS):
            for process, times in zip(processes, seconds, strict=True):
                until = min(sum(times) + SHORTEST_TURN, ENOUGH_SECONDS)
                while sum(times) < until:
                    times.append(process.time_call())
        return [
            Measurement(min(times), *each.finish()) for each, times in zip(processes, seconds, strict=True)
        ]


def seconds_of(*entrants: Entrant) -> list[float]:
    return [each.seconds for each in in_turns(*entrants)]


def time_ratio(entrant: Entrant, other: Entrant) -> float:
    seconds, other_seconds = seconds_of(entrant, other)
    return seconds / other_seconds


@contextmanager
def apart(prepare: Callable[[], Callable[[], object]]) -> Iterator[Process]:
    """The entrant for the call that `prepare` returns. A first call, not timed, loads the compiled code."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(_Here.begin, prepare).result()
        yield Process(
            lambda: pool.submit(_Here.time_call).result(), lambda: pool.submit(_Here.finish).result()
        )


@contextmanager
def script(command: Sequence[str]) -> Iterator[Process]:
    """The entrant for a peer's script, which makes its call and prints the time for each line that it reads.

    It prints a line once it is ready. At the end of its input, it prints its peak memory and coefficients.
    """
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:

        def answer() -> str:
            assert run.stdout is not None
            if not (line := run.stdout.readline()):
                raise subprocess.CalledProcessError(run.wait(), command)
            return str(line)

        def time_call() -> float:
            print(file=run.stdin, flush=True)
            return float(answer())

        def finish() -> tuple[float, Floats]:
            peak, *coefficients = map(float, run.communicate()[0].split())
            return peak, np.array(coefficients)

        answer()
        yield Process(time_call, finish)


class _Here:
    """The state of a process of `apart`."""

    call: Callable[[], object]
    result: object

    @staticmethod
    def begin(prepare: Callable[[], Callable[[], object]]) -> None:
        _Here.call = prepare()
        _Here.result = _Here.call()

    @staticmethod
    def time_call() -> float:
        start = time.perf_counter()
        _Here.call()
        return time.perf_counter() - start

    @staticmethod
    def finish() -> tuple[float, Floats]:
        return peak_gigabytes(), _Here.result if isinstance(_Here.result, np.ndarray) else np.empty(0)
