"""The keys of an analysis, grouped by the stage that reads them.

A stage declares the keys that it depends on, and its rule is given those alone.
That is why a new criterion leaves the initial fit and the path in the cache.
"""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from survpkg.catalog import ESTIMATORS
from survpkg.config.base import Ascending, Number, Spec, as_list, mistake, one_of
from survpkg.config.dataset import DesignSpec
from survpkg.config.imputation import Imputing
from survpkg.config.inference import Inference
from survpkg.config.model import Importance, ModelSpec, SortedColumns
from survpkg.config.penalty import Penalty, PenaltyKey, Strengths
from survpkg.config.resampling import Resampling
from survpkg.config.smooth import SmoothSpec
from survpkg.config.validation import Validation

Criterion = Literal["bic", "gcv", "aic", "ebic", "effective_bic", "cv", "plug_in"]
Cuts = Annotated[
    tuple[Annotated[Number, Field(gt=0)], ...],
    Field(min_length=1, max_length=20),
    BeforeValidator(as_list, float | list[float]),
    Ascending,
]
# The keys that ask for a study beside the fit.
STUDY_KEYS = ("validation", "profile_odds_rate")


class WeightsSpec(Spec):
    """What the penalty's weights depend on."""

    penalty: PenaltyKey = Field(default_factory=Penalty)
    unpenalized: SortedColumns = ()
    grouped: bool = False


class PathSpec(WeightsSpec, ModelSpec):
    """What the path depends on, besides whether the criterion is `plug_in`."""

    solver: Annotated[Literal["one_step", "iterated"], one_of("one_step", "iterated")] | None = None
    lambdas: Strengths | None = None


class SelectSpec(Spec):
    """What the choice of λ depends on."""

    criterion: Annotated[Criterion, one_of(*get_args(Criterion))] = "bic"

    @property
    def plug_in(self) -> bool:
        return self.criterion == "plug_in"


class ChainSpec(SelectSpec, PathSpec):
    """Everything from the initial fit to the choice of λ, which is what a replicate repeats."""

    @model_validator(mode="after")
    def _refuse_tuning_without_meaning(self) -> Self:
        if self.penalty.name == "none":
            solver = ESTIMATORS[self.estimator].options.get("solver")
            defaults = {"lambdas": None, "criterion": "bic", "solver": solver, "initial": "unpenalized"}
            for key, default in (defaults | {"grouped": False}).items():
                if getattr(self, key) not in (default, "firth"):
                    raise mistake("has no meaning with penalty: none. Remove one of the two.", at=key)
        if self.initial == "firth" and self.solver == "iterated":
            raise mistake("firth can't go with solver: iterated. Leave solver out.", at="initial")
        if self.penalty.name == "log" and self.initial == "ridge":
            raise mistake("can't go with penalty: log, which starts from the unpenalized fit.", at="initial")
        if self.plug_in and (self.penalty.name, self.penalty.exponent) != ("alasso", 1):
            raise mistake(
                "plug_in is the λ of alasso with exponent 1, and of no other penalty.", at="criterion"
            )
        if self.plug_in and self.lambdas is not None:
            raise mistake("has no meaning with criterion: plug_in, which fixes λ.", at="lambdas")
        return self


class AnalysisSpec(SmoothSpec, ChainSpec):
    """The keys of an analysis, without the name of its data set."""

    resampling: Resampling = Field(default_factory=Resampling)
    inference: Inference = Field(default_factory=Inference)
    imputation: Imputing | None = None
    validation: Validation | None = None
    profile_odds_rate: bool = False
    periods: dict[str, Cuts] = Field(default_factory=dict)
    censoring_by: Annotated[SortedColumns, BeforeValidator(as_list, str | list[str])] = ()
    hierarchy: bool = True
    checks: bool = True

    @model_validator(mode="after")
    def _refuse_resampling_without_meaning(self) -> Self:
        method = self.resampling.method
        if method not in ESTIMATORS[self.estimator].methods:
            raise mistake(
                f"{self.estimator} has no {method} method. Use perturbation.", at="resampling.method"
            )
        if method == "influence" and any(term.basis == "kernel" for term in self.smooth):
            raise mistake("influence can't vary a kernel's curve. Use perturbation.", at="resampling.method")
        return self

    @property
    def auxiliary(self) -> tuple[str, ...]:
        return () if self.imputation is None else self.imputation.auxiliary

    @property
    def preparing(self) -> dict[str, Any]:
        """What it changes in its data set's design, besides `smooth`, as keywords of `prepare`."""
        periods = {name: list(cuts) for name, cuts in sorted(self.periods.items())}
        changes = {
            "auxiliary": list(self.auxiliary),
            "periods": periods,
            "censoring_by": list(self.censoring_by),
        }
        return {key: own for key, own in changes.items() if own} | (
            {} if self.hierarchy else {"hierarchy": False}
        )

    @property
    def files(self) -> dict[str, str]:
        """The file that each key names."""
        return {"validation": self.validation.path} if self.validation and self.validation.path else {}

    def ignores_screen(self, reweights_rows: bool) -> bool:
        """Whether there is a screen, and no replicates that repeat it."""
        repeated = self.resampling.replicates and self.resampling.method == "perturbation" and reweights_rows
        return self.screen is not None and not repeated

    def with_defaults_for(self, design: DesignSpec, seed: int) -> Self:
        """Fill in the defaults that depend on the rest of the config."""
        defaults: dict[str, object] = {}
        if self.variance is None and (design.cluster is not None or design.case_weights is None):
            defaults["variance"] = "model" if design.cluster is None else "robust"
        if isinstance(self.integration, Importance) and self.integration.seed is None:
            defaults["integration"] = self.integration.model_copy(update={"seed": seed})
        if "competing" in design.roles and self.hazard is None:
            defaults["hazard"] = "subdistribution"
        if design.missing == "impute" and self.imputation is None:
            defaults["imputation"] = Imputing()
        if self.screen is not None:
            besides = tuple(sorted({*self.screen.besides, *self.unpenalized}))
            defaults["screen"] = self.screen.model_copy(update={"besides": besides})
        return self.model_copy(update=defaults)


class Analysis(AnalysisSpec):
    """An entry of `analyses`."""

    dataset: str
