"""The functions that do a stage's work. A stage's module lists them in its `WORK`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import pandas as pd

from survpkg.estimators.interface import Findings
from survpkg.pipeline.artifacts import Artifact
from survpkg.pipeline.chain import Chain

if TYPE_CHECKING:
    from survpkg.prediction.predictor import Predictor


class DeferredTables(Protocol):
    """Tables that take longer than a fit, and so are worked out when they are first read."""

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...


@dataclass(frozen=True)
class Work[Value]:
    """What a stage does. Every field is optional."""

    # A stage with a job computes a value, stores it and reads it back. `compute` takes the chain and, if the
    # stage is shared among jobs, the range of numbers in this job's part.
    compute: Callable[..., Value] | None = None
    to_artifact: Callable[[Chain, Value], Artifact] | None = None
    from_artifact: Callable[[Chain, Artifact], Value] | None = None
    # Runs before any fit. It raises an `InputError` for what would fail later, and returns warnings.
    check: Callable[[Chain], Iterable[str]] = lambda chain: ()
    # What the stage adds to the results.
    findings: Callable[[Chain], Findings] = lambda chain: Findings()
    # The tables that it adds from the fit's predictor, which has the replicates and any competing causes.
    of_predictor: Callable[[Chain, Predictor], Findings] = lambda chain, predictor: Findings()
    # Its `deferred_tables`, given the chain and the final table of effects.
    deferred: Callable[[Chain, pd.DataFrame], DeferredTables] | None = None
