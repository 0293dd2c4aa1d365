"""A stage: one step of an analysis. `Stage` declares it, and `Work` holds the functions that do it.

Planning a run reads the declarations, so this module imports nothing heavy.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from survpkg.config.analysis import AnalysisSpec

if TYPE_CHECKING:
    from survpkg.pipeline.artifacts import Artifact
    from survpkg.pipeline.chain import Chain
    from survpkg.pipeline.work import Work


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage[Value]:
    """A step of an analysis. If it has an artifact, it is also the Snakemake rule of the same name."""

    name: str
    # The modules that define its `WORK` and its `WRITE_UP`. Each is imported on first use.
    module: str | None = None
    write_up: str | None = None
    is_asked: Callable[[AnalysisSpec], object] = lambda spec: True
    # The tables that it adds to a fit, with the types of their columns.
    tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    deferred_tables: tuple[str, ...] = ()  # the names of those that are worked out only when a user asks

    # The rest concerns its job. A stage with no `kind` of artifact has none, and runs within the last stage.
    kind: str | None = None
    # The analysis's keys that it depends on, as in `resampling.level`; also `seed`, and `dataset` for its
    # data set's.
    keys: Callable[[AnalysisSpec], Iterable[str]] = lambda spec: ()
    reads: Callable[[AnalysisSpec], Iterable[Stage[Any]]] = lambda spec: ()
    # If it is shared among jobs: the folder of their artifacts, and their parts, such as "1-250" or "3".
    folder: str | None = None
    parts: Callable[[AnalysisSpec], Iterable[str]] = lambda spec: [""]
    fits: int = 1  # about how many fits it makes for each number of a part
    code: tuple[str, ...] = ()  # the packages that it runs, but neither imports nor reads a result of
    runs_studies: bool = False  # whether it runs the last stage, and so the code of every study

    @cached_property
    def work(self) -> Work[Value]:
        assert self.module is not None
        return import_module(self.module).WORK

    def parts_for(self, spec: AnalysisSpec) -> list[str]:
        """The part of each of its jobs in this analysis. The list is empty if it has no job."""
        return list(self.parts(spec)) if self.kind is not None and self.is_asked(spec) else []

    def compute(self, chain: Chain, part: str) -> Value:
        assert self.work.compute is not None
        return self.work.compute(chain, *([numbers_of(part)] if part else []))

    def to_artifact(self, chain: Chain, value: Value) -> Artifact:
        assert self.work.to_artifact is not None
        return self.work.to_artifact(chain, value)

    def from_artifact(self, chain: Chain, artifact: Artifact) -> Value:
        assert self.work.from_artifact is not None
        return self.work.from_artifact(chain, artifact)


def batches(total: int, size: int) -> list[str]:
    """The parts that hold the numbers from 1 to `total`."""
    return [f"{first}-{min(first + size - 1, total)}" for first in range(1, total + 1, size)]


def numbers_of(part: str) -> range:
    first, _, last = part.partition("-")
    return range(int(first), int(last or first) + 1)
