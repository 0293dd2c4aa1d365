"""What the config, the plan of a run and the report need to know of an estimator, without importing it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

from survpkg.config.offers import Offer

if TYPE_CHECKING:
    from survpkg.cohort.design import Design
    from survpkg.config.analysis import AnalysisSpec
    from survpkg.estimators.interface import Model


@dataclass(frozen=True)
class Cost:
    """The rough time and memory of a fit with its path, from which a job's request to a cluster is made."""

    slowness: float = 1  # its time, as a multiple of that of `ee`
    row_bytes: int = 0  # its memory for each row, beyond that of `ee`


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """The declaration of an estimator: where its code is, what it can do, and how a report describes it."""

    module: str  # which has `build(design, spec) -> Model`. It is imported on use, as it brings in numba
    # How the report says that a model was fitted, and what a replicate changes.
    fitted_by: str
    replicated: str = "with the patients randomly reweighted"
    is_linear: bool = False  # whether it fits a linear regression, as opposed to a transformation model
    # The keys that only some estimators have, with this one's defaults.
    options: Mapping[str, str | None] = field(default_factory=dict)
    # What it can do in every error family, and what more under `error: ph`. See config/combinations.py.
    offers: set[Offer]
    offers_under_ph: set[Offer] = field(default_factory=set)
    # The estimator of the same model that makes the many side fits of effects, checks and imputation.
    quicker: str | None = None
    # Whether its path needs no matrix of all the terms.
    has_working_sets: bool = False
    cost: Callable[[AnalysisSpec], Cost]
    # Why it can't fit a design, as far as that shows before any fit.
    problems: Callable[[Design, AnalysisSpec], Iterable[str]] = lambda design, spec: ()
    # The tables that it adds to a fit, with the types of their columns.
    tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def build(self, design: Design, spec: AnalysisSpec) -> Model:
        return import_module(self.module).build(design, spec)

    def offers_under(self, error: object) -> set[Offer]:
        """What the estimator can do in this error family."""
        return self.offers | self.offers_under_ph if error == "ph" else self.offers

    def fits_wide(self, spec: AnalysisSpec) -> bool:
        """Whether this analysis can do without any matrix of all the terms."""
        return self.has_working_sets and spec.initial == "unpenalized" and not spec.penalty.needs_initial
