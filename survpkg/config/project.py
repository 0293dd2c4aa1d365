"""A whole config file, and the keywords of one call of `survpkg.fit`."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator
from pydantic_core import PydanticCustomError

from survpkg.config.analysis import Analysis, AnalysisSpec, Inference, Resampling, SelectSpec, WeightsSpec
from survpkg.config.base import FolderNames, Spec, mistake, mistakes
from survpkg.config.combinations import EQUATIONS_RULES
from survpkg.config.dataset import PRESENTATION_KEYS, Dataset, DesignSpec, Presentation
from survpkg.config.model import DEFAULT_SEED, Seed, for_time
from survpkg.config.penalty import Strengths
from survpkg.config.resolver import Case, refuse
from survpkg.config.simulation import Simulation
from survpkg.config.validation import Other, Validation
from survpkg.errors import suggestion

# The keys of an analysis that change none of its predictions.
NOT_PREDICTING = {"dataset", "validation", "resampling", "inference", "checks", "profile_odds_rate"}


def _name_of(other: Other | None) -> str | None:
    """The name of another data set or analysis whose keys are yet to be looked up."""
    return other.name if other is not None and other.keys is None else None


class Project(Spec):
    """The config of a survpkg workflow."""

    seed: Seed = DEFAULT_SEED
    datasets: Annotated[dict[str, Dataset], FolderNames] = Field(default_factory=dict)
    analyses: Annotated[dict[str, Analysis], FolderNames] = Field(default_factory=dict)
    simulations: Annotated[dict[str, Simulation], FolderNames] = Field(default_factory=dict)
    quick: bool = False

    @model_validator(mode="before")
    @classmethod
    def _suit_the_analyses_to_their_times(cls, config: object) -> object:
        if not isinstance(config, Mapping):
            return config
        analyses, datasets = config.get("analyses"), config.get("datasets")
        if not (isinstance(analyses, Mapping) and isinstance(datasets, Mapping)):
            return config
        times = {str(name): keys.get("time") for name, keys in datasets.items() if isinstance(keys, Mapping)}
        suited = {
            name: for_time(keys, times.get(str(keys.get("dataset"))) if isinstance(keys, Mapping) else None)
            for name, keys in analyses.items()
        }
        return {**config, "analyses": suited}

    @model_validator(mode="after")
    def _require_work(self) -> Self:
        if not self.analyses and not self.simulations:
            raise mistake("needs at least one entry, unless there are simulations.", at="analyses")
        if self.analyses and not self.datasets:
            raise mistake("needs at least one entry.", at="datasets")
        return self

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        found = []
        for name, analysis in self.analyses.items():
            try:
                if analysis.dataset not in self.datasets:
                    nearest = suggestion(analysis.dataset, self.datasets)
                    raise mistake(f"there is no data set {analysis.dataset!r}. {nearest}", at="dataset")
                analysis.check_with(self.datasets[analysis.dataset])
                self._check_others(name, analysis)
            except PydanticCustomError as error:
                found.append((("analyses", name), error))
        for name, simulation in self.simulations.items():
            if (wanted := simulation.design.dataset) is not None and wanted not in self.datasets:
                message = f"there is no data set {wanted!r}. {suggestion(wanted, self.datasets)}"
                found.append((("simulations", name), mistake(message, at="design.dataset")))
            elif wanted is not None and self.datasets[wanted].cuts_rows:
                message = f"{wanted!r} has time_varying, and a simulated patient's covariates never change."
                found.append((("simulations", name), mistake(message, at="design.dataset")))
        if found:
            raise mistakes(found)
        return self

    def _check_others(self, name: str, analysis: Analysis) -> None:
        """Raise a `mistake` if a validation names a data set or an analysis that it can't use."""
        plan, own = analysis.validation or Validation(), self.datasets[analysis.dataset]
        if (wanted := _name_of(plan.external)) is not None:
            if wanted not in self.datasets or wanted == analysis.dataset:
                others = suggestion(wanted, self.datasets.keys() - {analysis.dataset})
                raise mistake(f"there is no other data set {wanted!r}. {others}", at="validation.external")
            if len({own.time_unit, self.datasets[wanted].time_unit} - {None}) > 1:
                raise mistake(f"{wanted!r} has another time_unit. Use derive.", at="validation.external")
        if (wanted := _name_of(plan.against)) is not None:
            alike = {key for key, each in self.analyses.items() if each.dataset == analysis.dataset} - {name}
            if wanted not in alike:
                nearest = suggestion(wanted, sorted(alike))
                message = f"{analysis.dataset!r} has no other analysis {wanted!r}. {nearest}"
                raise mistake(message, at="validation.against")

    def datasets_in_use(self) -> dict[str, Dataset]:
        names = [analysis.dataset for analysis in self.analyses.values()]
        names += [
            each.design.dataset for each in self.simulations.values() if each.design.dataset is not None
        ]
        return {name: self.datasets[name] for name in names}

    def analysis(self, name: str) -> Analysis:
        """An analysis with every default filled in."""
        analysis = self.analyses[name]
        if (plan := analysis.validation) is not None:
            if (wanted := _name_of(plan.external)) is not None:
                keys = self.datasets[wanted].model_dump(mode="json", exclude=PRESENTATION_KEYS)
                plan = plan.model_copy(update={"external": Other(name=wanted, keys=keys)})
            if (wanted := _name_of(plan.against)) is not None:
                keys = self.analyses[wanted].model_dump(mode="json", exclude=NOT_PREDICTING)
                plan = plan.model_copy(update={"against": Other(name=wanted, keys=keys)})
            analysis = analysis.model_copy(update={"validation": plan})
        return analysis.with_defaults_for(self.datasets[analysis.dataset], self.seed)

    def simulation(self, name: str) -> Simulation:
        """A simulation, cut to a token size if the config has `quick`."""
        return self.simulations[name].quick() if self.quick else self.simulations[name]


class Call(Presentation, AnalysisSpec, DesignSpec):
    """The keywords of `survpkg.fit`: one data set and one analysis."""

    seed: Seed = DEFAULT_SEED

    @model_validator(mode="before")
    @classmethod
    def _suit_the_analysis_to_its_time(cls, settings: object) -> object:
        return for_time(settings, settings.get("time") if isinstance(settings, Mapping) else None)

    @model_validator(mode="after")
    def _check_analysis(self) -> Self:
        self.check_with(self)
        plan = self.validation or Validation()
        for key, wanted in {"external": "a DataFrame", "against": "a mapping of an analysis's keys"}.items():
            if _name_of(getattr(plan, key)) is not None:
                raise mistake(
                    f"must be {wanted}, as a call has no config to look in.", at=f"validation.{key}"
                )
        return self


class EquationsCall(SelectSpec, WeightsSpec):
    """The settings of `survpkg.fit_equations`."""

    lambdas: Strengths | None = None
    resampling: Resampling = Field(default_factory=Resampling)
    inference: Inference = Field(default_factory=Inference)
    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _refuse_what_needs_a_table(self) -> Self:
        refuse(EQUATIONS_RULES, Case(AnalysisSpec.model_construct(**dict(self))))
        return self

    def analysis(self) -> AnalysisSpec:
        """These settings as an analysis, with the defaults of `ee`, which suit any equations with a root."""
        return AnalysisSpec.parse(self.model_dump(exclude={"seed"}))
