"""What the config, the plan of a run and the report need to know of an estimator, without importing it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from survpkg.cohort.design import Design
    from survpkg.config.analysis import AnalysisSpec
    from survpkg.config.dataset import DesignSpec
    from survpkg.estimators.interface import Model


@dataclass(frozen=True)
class Cost:
    """Roughly what a fit with its path takes, for the requests to a cluster."""

    slowness: float = 1  # its time over that of `ee`
    row_bytes: int = 0  # its memory beyond that of `ee`


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """Where there are choices, the first is the default."""

    module: str  # which has `build(design, spec) -> Model`. It is imported on use, as it brings in numba
    # How the report says that a model was fitted, and what a replicate changes.
    fitted_by: str
    replicated: str = "with the patients randomly reweighted"
    # The keys that only some estimators have, with this one's defaults.
    options: Mapping[str, str | None] = field(default_factory=dict)
    # The keys of a data set that it can use, can use under `error: ph` alone, and needs.
    roles: tuple[str, ...] = (
        "time",
        "start",
        "event",
        "case_weights",
        "strata",
        "entry",
        "cluster",
        "competing",
    )
    roles_under_ph: tuple[str, ...] = ()
    needs_roles: tuple[str, ...] = ("event",)
    # Whether it fits the subdistribution of an event in this error family.
    fits_subdistribution: Callable[[object], bool] = lambda error: False
    # Why it can't take this rule for ties in this error family, as the rest of a sentence.
    objection_to_ties: Callable[[str, object], str | None] = lambda ties, error: None
    missing: tuple[str, ...] = ("error", "drop", "impute")
    variances: tuple[str, ...] = ("model", "robust")
    bases: tuple[str, ...] = ("spline",)
    methods: tuple[str, ...] = ("perturbation",)
    # The estimator of the same model that makes the many side fits of effects, checks and imputation.
    quicker: str | None = None
    has_firth: bool = False  # under `error: ph`
    # Whether its path needs no matrix of all the terms.
    has_working_sets: bool = False
    cost: Callable[["AnalysisSpec"], Cost]
    # Why it can't fit a design, as far as that shows before any fit.
    problems: Callable[["Design", "AnalysisSpec"], Iterable[str]] = lambda design, spec: ()
    # The tables that it adds to a fit, with the types of their columns.
    tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def build(self, design: "Design", spec: "AnalysisSpec") -> "Model":
        return import_module(self.module).build(design, spec)

    def fits_wide(self, spec: "AnalysisSpec") -> bool:
        """Whether this analysis can do without any matrix of all the terms."""
        return self.has_working_sets and spec.initial == "unpenalized" and not spec.penalty.needs_initial

    def objection_to(self, design: "DesignSpec", under_ph: bool) -> str | None:
        """Why it can't use this data set, as the rest of a sentence that starts with its name."""
        for role in design.roles:
            if role not in ("id", *self.roles, *(self.roles_under_ph if under_ph else ())):
                unless = ", except under error: ph" if role in self.roles_under_ph else ""
                return f"can't use a data set with {role}{unless}"
        for role in self.needs_roles:
            if role not in design.roles:
                return f"needs a data set with {role}"
        return None if design.missing in self.missing else f"can't use missing: {design.missing}"
