"""What a stage declares. Planning a run reads these, so they import nothing heavy."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar

from survpkg.config.analysis import AnalysisSpec

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage(Generic[Value]):
    """A step of an analysis, and the Snakemake rule of the same name.

    Its `module` is imported on use, and has these functions:

        compute(chain) -> value                  with a second argument, `numbers`, if it has a `folder`
        to_artifact(chain, value) -> Artifact
        from_artifact(chain, artifact) -> value
        check(chain) -> warnings                 optional; it raises what can be refused before any fit
        findings(chain) -> Findings              optional; what it adds to the fit

    Its `report` module may have `sentences`, `figures`, `TEMPLATE` and `compared`: see report/features.py.
    """

    name: str
    module: str
    kind: str  # of its artifact
    # The analysis's keys that it depends on, as in `resampling.level`; also `seed`, and `dataset` for its
    # data set's.
    keys: Callable[[AnalysisSpec], Iterable[str]] = lambda spec: ()
    reads: Callable[[AnalysisSpec], Iterable["Stage[Any]"]] = lambda spec: ()
    is_asked: Callable[[AnalysisSpec], object] = lambda spec: True
    # If it is shared among jobs: the folder of their artifacts, and their parts, such as "1-250" or "3".
    folder: str | None = None
    parts: Callable[[AnalysisSpec], Iterable[str]] = lambda spec: [""]
    fits: int = 1  # about how many it makes for each number of a part
    code: tuple[str, ...] = ()  # the packages that it runs, but neither imports nor reads a result of
    tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # the types of their columns
    report: str | None = None

    @cached_property
    def functions(self) -> ModuleType:
        return import_module(self.module)

    def parts_for(self, spec: AnalysisSpec) -> list[str]:
        return list(self.parts(spec)) if self.is_asked(spec) else []

    def compute(self, chain: object, part: str) -> Value:
        return self.functions.compute(chain, *([numbers_of(part)] if part else []))


def batches(total: int, size: int) -> list[str]:
    """The parts that hold the numbers from 1 to `total`."""
    return [f"{first}-{min(first + size - 1, total)}" for first in range(1, total + 1, size)]


def numbers_of(part: str) -> range:
    first, _, last = part.partition("-")
    return range(int(first), int(last or first) + 1)
