"""The keys of a simulation study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from survpkg.basics import limits
from survpkg.catalog import ESTIMATORS
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.base import Ascending, FolderNames, Integer, Number, Spec, as_list, mistake, one_of
from survpkg.config.combinations import SIMULATION_RULES
from survpkg.config.dataset import DesignSpec
from survpkg.config.model import estimator_in
from survpkg.config.offers import Offer
from survpkg.config.population import Population
from survpkg.config.resolver import Case, refuse
from survpkg.errors import suggestion

QUICK_DATASETS, QUICK_REPLICATES = 4, 10

Rows = Annotated[Integer, Field(ge=2, le=limits.ROWS.most)]
Rate = Annotated[Number, Field(ge=0, lt=1)]


class SimulatedAnalysis(AnalysisSpec):
    """An analysis of every simulated data set: an entry of a simulation's `analyses`."""

    oracle: bool = False
    missing: Annotated[Literal["drop", "impute", "model"], one_of("drop", "impute", "model")] | None = None

    def roles_in(self, population: Population, censored: bool, truth: Mapping[str, float]) -> DesignSpec:
        """The keys with which this analysis reads a data set drawn from the population."""
        offers = ESTIMATORS[self.estimator].offers
        by_default = "model" if population.missing and Offer.MISSING_MODEL in offers else "drop"
        has_event = censored or population.sigma is None or Offer.NO_EVENT not in offers
        return DesignSpec.parse(
            {
                "time" if population.sigma is None else "response": population.outcome,
                "event": population.event if has_event else None,
                "covariates": [term for term, value in truth.items() if value or not self.oracle],
                "missing": self.missing or by_default,
            }
        )

    def check_in(self, population: Population, censored: bool, at: str) -> None:
        """For a validator: raise a `mistake` below the key `at` if this can't be scored on the population."""
        if self.is_linear and population.sigma is None:
            message = f"{self.estimator} doesn't estimate a transformation model. Give the design a sigma."
            raise mistake(message, at=f"{at}estimator")
        roles = self.roles_in(population, censored, population.truth)
        self.check_with(roles, at)
        refuse(SIMULATION_RULES, Case(self), at)
        if "per_job" in self.resampling.model_fields_set:
            raise mistake("has no meaning here. Set the simulation's per_job.", at=f"{at}resampling.per_job")
        for position, term in enumerate(self.smooth):
            if not any((curve.of, curve.by) == (term.of, term.by) for curve in population.curves):
                raise mistake("is not among the design's curves.", at=f"{at}smooth.{position}")
        covariates = roles.covariates or ()
        if self.oracle and not covariates and not self.smooth:
            raise mistake("leaves nothing to fit, as every coefficient is 0.", at=f"{at}oracle")
        # A data set's terms are known only once it is read.
        for name in self.unpenalized if population.dataset is None else ():
            if name not in covariates:
                raise mistake(
                    f"{name!r} is not a covariate. {suggestion(name, covariates)}", at=f"{at}unpenalized"
                )


@dataclass(frozen=True)
class Scenario:
    """A sample size and a censoring rate. With no rate, the population's `follow_up` decides."""

    rows: int
    censoring: float | None

    @property
    def name(self) -> str:
        return f"n{self.rows}" if self.censoring is None else f"n{self.rows}-c{self.censoring}"

    def is_censored(self, population: Population) -> bool:
        return population.follow_up is not None if self.censoring is None else self.censoring > 0


class Simulation(Spec):
    """A simulation study: an entry of `simulations`."""

    design: Population
    rows: Annotated[
        tuple[Rows, ...], Field(min_length=1), BeforeValidator(as_list, int | list[int]), Ascending
    ]
    censoring: Annotated[tuple[Rate, ...], BeforeValidator(as_list, float | list[float]), Ascending] = ()
    analyses: Annotated[dict[str, SimulatedAnalysis], Field(min_length=1), FolderNames]
    datasets: Annotated[Integer, Field(ge=2, le=limits.REPLICATES)] = 200
    per_job: Annotated[Integer, Field(ge=1)] = 100

    @property
    def scenarios(self) -> list[Scenario]:
        return [Scenario(rows, rate) for rows in self.rows for rate in self.censoring or [None]]

    def quick(self) -> Self:
        """The same study at a size that only shows that it runs."""
        analyses = {}
        for name, analysis in self.analyses.items():
            replicates = min(analysis.resampling.replicates, QUICK_REPLICATES)
            resampling = analysis.resampling.model_copy(update={"replicates": replicates})
            analyses[name] = analysis.model_copy(update={"resampling": resampling})
        sizes = {"rows": self.rows[:1], "censoring": self.censoring[:1]}
        return self.model_copy(update={**sizes, "analyses": analyses, "datasets": QUICK_DATASETS})

    @model_validator(mode="before")
    @classmethod
    def _fit_the_designs_model_by_default(cls, settings: object) -> object:
        match settings:
            case {"design": Mapping() as design, "analyses": Mapping() as analyses, **others}:
                try:
                    population = Population.model_validate(design)
                except ValueError:  # reported under its own key
                    return settings
                filled = {name: _with_defaults(analysis, population) for name, analysis in analyses.items()}
                return {**others, "design": population, "analyses": filled}
        return settings

    @model_validator(mode="after")
    def _check_analyses(self) -> Self:
        if self.datasets * len(self.scenarios) * len(self.analyses) > 10 * limits.BATCHES * self.per_job:
            raise mistake(f"would make over {10 * limits.BATCHES:,} jobs. Raise it.", at="per_job")
        censored = any(scenario.is_censored(self.design) for scenario in self.scenarios)
        for name, analysis in self.analyses.items():
            analysis.check_in(self.design, censored, at=f"analyses.{name}.")
        return self


def _with_defaults(analysis: object, population: Population) -> object:
    """An analysis's settings, with the population's curves and error family as its defaults."""
    if not isinstance(analysis, Mapping):
        return analysis
    defaults: dict[str, Any] = {"smooth": [{"of": curve.of, "by": curve.by} for curve in population.curves]}
    estimator = ESTIMATORS.get(estimator_in(analysis))
    if estimator is not None and not estimator.is_linear:
        defaults["error"] = population.model_dump(mode="json")["error"]
    return {**defaults, **analysis}
