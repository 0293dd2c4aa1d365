"""The format of model.json, which docs/model.md describes. Reading it checks that its parts agree."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from survpkg.cohort.assembly.record import SourceColumn
from survpkg.config.base import Spec, mistake
from survpkg.config.derived import Derivations
from survpkg.config.model import ErrorFamily
from survpkg.config.reader import MissingValues
from survpkg.errors import InputError
from survpkg.terms.formulas import FUNCTIONS, Derived, FormulaPart

FORMAT, VERSION = "survpkg model", 1
LARGEST_FILE = 200_000_000

Numbers = list[float]
Matrix = list[Numbers]


class Column(Spec):
    """A covariate or a column of strata: a factor with its levels, or a number with its fitted range."""

    name: str
    levels: list[str] = Field(default_factory=list)
    reference: str | None = None
    range: tuple[float, float] | None = None
    exact: bool = False


class Spline(Spec):
    """A curve in the column `of`, which multiplies the term `by` of the column `multiplier` if it has one."""

    name: str
    of: str
    by: str | None
    multiplier: str | None
    transform: FormulaPart | None
    basis: Literal["spline", "natural"]
    degree: Annotated[int, Field(ge=1, le=5)]
    knots: Annotated[Numbers, Field(min_length=2)]
    means: Numbers | None
    range: tuple[float, float]


class ModelTerm(Spec):
    """A term, with the covariate that it belongs to and its mean among the fitted patients."""

    name: str
    covariate: str
    mean: float


class Cuts(Spec):
    """A covariate whose terms, less their means, have a coefficient for each period."""

    name: str
    cuts: Numbers
    terms: list[ModelTerm]
    sources: list[str]


class Steps(Spec):
    """One stratum's baseline, and how far each replicate's is from it at the positions `anchors`."""

    at: Numbers
    value: Numbers
    anchors: list[int]
    replicates: Matrix


class Cause(Spec):
    """The model of the event, or of a competing one. The replicates' coefficients follow the fit's."""

    coefficients: Annotated[Matrix, Field(min_length=1)]
    baselines: list[Steps]
    means: Numbers | None = None  # with `covariance`, of the terms, if empty cells can be filled
    covariance: Matrix | None = None


class ModelFile(Spec):
    """All that model.json holds."""

    format: Literal["survpkg model"]
    version: Literal[1]
    survpkg: str
    error: ErrorFamily | None  # None for an accelerated failure time model
    hazard: Literal["subdistribution", "cause_specific"] | None
    event_codes: list[str]
    competing_codes: list[str]
    level: Annotated[float, Field(gt=0, lt=1)]
    time_unit: str | None
    landmark: float | None
    labels: dict[str, str]
    missing_values: MissingValues
    derive: Derivations
    sources: list[SourceColumn]
    covariates: list[Column]
    formulas: list[Derived]
    periods: list[Cuts]
    curves: list[Spline]
    terms: list[ModelTerm]
    strata_by: list[Column]
    strata: list[str]
    follow_up: Annotated[Numbers, Field(min_length=1)]
    causes: Annotated[list[Cause], Field(min_length=1)]

    @model_validator(mode="after")
    def _require_sizes_that_agree(self) -> Self:
        parts = [
            *(part for each in self.formulas for part in each.parts),
            *(each.transform for each in self.curves),
        ]
        if any(part is not None and part.function not in (None, *FUNCTIONS) for part in parts):
            raise mistake("has a function that isn't known.", at="formulas")
        if len(self.follow_up) != max(len(self.strata), 1) or bool(self.strata) != bool(self.strata_by):
            raise mistake("doesn't have an entry for each stratum.", at="follow_up")
        if len(self.causes) != 1 + len(self.competing_codes) * (self.hazard == "cause_specific"):
            raise mistake("doesn't have an entry for each cause.", at="causes")
        for position, cause in enumerate(self.causes):
            rows = [*cause.coefficients, *([cause.means, *(cause.covariance or [[]])] if cause.means else [])]
            if {len(row) for row in rows} != {len(self.terms)} or len(cause.baselines) != len(self.follow_up):
                raise mistake("doesn't have a number for each term and stratum.", at=f"causes.{position}")
            if not all(_is_sound(steps, len(cause.coefficients) - 1) for steps in cause.baselines):
                raise mistake(
                    "has lists of unequal length, or out of order.", at=f"causes.{position}.baselines"
                )
        return self

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            if path.stat().st_size > LARGEST_FILE:
                raise InputError(f"{path} is too large to be a model.")
            content = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(f"{path} can't be read: {error.strerror}.") from None
        except ValueError, RecursionError:
            raise InputError(f"{path} is damaged, or is no model: it isn't complete JSON.") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{path} is not a model that survpkg exported.")
        if isinstance(content.get("version"), int) and content["version"] > VERSION:
            raise InputError(f"{path} is in a newer format than this version reads. Upgrade survpkg.")
        try:
            return cls.parse(content)
        except InputError as error:
            raise InputError(f"{path} is damaged. {str(error).splitlines()[0]}") from None


def _is_sound(steps: Steps, replicates: int) -> bool:
    is_rising = steps.at == sorted(steps.at) and steps.anchors == sorted(set(steps.anchors))
    is_monotone = steps.value in (sorted(steps.value), sorted(steps.value, reverse=True))
    has_anchors = all(0 <= each < len(steps.at) for each in steps.anchors)
    has_anchors &= not (replicates and steps.at) or bool(steps.anchors)
    is_even = (
        len(steps.at) == len(steps.value)
        and [*map(len, steps.replicates)] == [len(steps.anchors)] * replicates
    )
    return is_rising and is_monotone and has_anchors and is_even
