"""A whole config file, and the keywords of one call of `survpkg.fit`."""

from typing import Annotated, Self

from pydantic import Field, model_validator
from pydantic_core import PydanticCustomError

from survpkg.config.analysis import Analysis, AnalysisSpec, Inference, Resampling, SelectSpec, WeightsSpec
from survpkg.config.base import FolderNames, Spec, mistake, mistakes
from survpkg.config.combinations import EQUATIONS_RULES
from survpkg.config.dataset import Dataset, DesignSpec, Presentation
from survpkg.config.model import DEFAULT_SEED, Seed
from survpkg.config.penalty import Strengths
from survpkg.config.resolver import Case, refuse
from survpkg.config.simulation import Simulation
from survpkg.errors import suggestion


class Project(Spec):
    """The config of a survpkg workflow."""

    seed: Seed = DEFAULT_SEED
    datasets: Annotated[dict[str, Dataset], FolderNames] = Field(default_factory=dict)
    analyses: Annotated[dict[str, Analysis], FolderNames] = Field(default_factory=dict)
    simulations: Annotated[dict[str, Simulation], FolderNames] = Field(default_factory=dict)
    quick: bool = False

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

    def datasets_in_use(self) -> dict[str, Dataset]:
        names = [analysis.dataset for analysis in self.analyses.values()]
        names += [
            each.design.dataset for each in self.simulations.values() if each.design.dataset is not None
        ]
        return {name: self.datasets[name] for name in names}

    def analysis(self, name: str) -> Analysis:
        """An analysis with every default filled in."""
        analysis = self.analyses[name]
        return analysis.with_defaults_for(self.datasets[analysis.dataset], self.seed)

    def simulation(self, name: str) -> Simulation:
        """A simulation, cut to a token size if the config has `quick`."""
        return self.simulations[name].quick() if self.quick else self.simulations[name]


class Call(Presentation, AnalysisSpec, DesignSpec):
    """The keywords of `survpkg.fit`: one data set and one analysis."""

    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _check_analysis(self) -> Self:
        self.check_with(self)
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
