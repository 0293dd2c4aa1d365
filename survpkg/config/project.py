"""A whole config file, and the keywords of one call of `survpkg.fit`."""

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from survpkg.config.analysis import (
    DEFAULT_SEED,
    Analysis,
    AnalysisSpec,
    Resampling,
    Seed,
    SelectSpec,
    WeightsSpec,
)
from survpkg.config.base import Spec, mistake
from survpkg.config.dataset import Dataset, DesignSpec
from survpkg.config.penalty import Strengths
from survpkg.errors import suggestion

# A name becomes a folder under results/, so it holds no separator and starts with no dot.
NAME = re.compile(r"\w[\w.-]{0,99}")


class Project(Spec):
    """The config of a survpkg workflow."""

    seed: Seed = DEFAULT_SEED
    datasets: dict[str, Dataset]
    analyses: dict[str, Analysis]

    @field_validator("datasets", "analyses")
    @classmethod
    def _check_names(cls, entries: dict[str, Spec]) -> dict[str, Spec]:
        if not entries:
            raise mistake("needs at least one entry.")
        for name in entries:
            if not NAME.fullmatch(name):
                raise mistake(
                    f"{name!r} can't name a folder. Use up to 100 letters, digits, '_', '-' and '.', "
                    "starting with a letter or a digit."
                )
        return entries

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for name, analysis in self.analyses.items():
            if analysis.dataset not in self.datasets:
                raise mistake(
                    f"there is no data set {analysis.dataset!r}. "
                    + suggestion(analysis.dataset, self.datasets),
                    at=f"analyses.{name}.dataset",
                )
            analysis.check_against(self.datasets[analysis.dataset], at=f"analyses.{name}.")
        return self

    def datasets_in_use(self) -> dict[str, Dataset]:
        return {analysis.dataset: self.datasets[analysis.dataset] for analysis in self.analyses.values()}

    def analysis(self, name: str) -> Analysis:
        """An analysis with every default filled in."""
        analysis = self.analyses[name]
        return analysis.with_defaults_for(self.datasets[analysis.dataset], self.seed)


class Call(AnalysisSpec, DesignSpec):
    """The keywords of `survpkg.fit`: one data set and one analysis."""

    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _check_analysis(self) -> Self:
        self.check_against(self)
        return self


class EquationsCall(SelectSpec, WeightsSpec):
    """The settings of `survpkg.fit_equations`."""

    lambdas: Strengths | None = None
    resampling: Resampling = Field(default_factory=Resampling)
    seed: Seed = DEFAULT_SEED

    def analysis(self) -> AnalysisSpec:
        """The chain's settings. Those of `ee` suit any estimating function that has a root."""
        return AnalysisSpec.parse(self.model_dump(exclude={"seed"}))
