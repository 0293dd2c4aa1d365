"""The keys of a simulation's `design`: the population that its data sets are drawn from."""

import keyword
import re
from collections.abc import Collection, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from survpkg.config.base import Columns, Number, Spec, mistake, one_of
from survpkg.config.formula import FUNCTIONS, Formula, variables
from survpkg.config.model import FamilyKey
from survpkg.errors import suggestion

TIME, RESPONSE, EVENT = "time", "y", "event"
COLUMN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
RESERVED = (TIME, RESPONSE, EVENT, "pi", *FUNCTIONS, *keyword.kwlist)

Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, lt=1)]


class Distribution(Spec):
    """Of a column that isn't standard normal."""

    uniform: tuple[Number, Number] | None = None
    bernoulli: Share | None = None

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if (self.uniform is None) == (self.bernoulli is None):
            raise mistake("must be either {uniform: [low, high]} or {bernoulli: probability}.")
        if self.uniform is not None and self.uniform[0] >= self.uniform[1]:
            raise mistake("must be [low, high], with low below high.", at="uniform")
        return self


class TrueCurve(Spec):
    """`shape`(`of`), or `by` × `shape`(`of`)."""

    of: str
    by: str | None = None
    shape: Formula


class FollowUp(Spec):
    """The censoring time: `scale` times a standard uniform or exponential draw, and at most `end`."""

    distribution: Annotated[Literal["uniform", "exponential"], one_of("uniform", "exponential")] = "uniform"
    scale: Formula = "1"
    end: Number | None = None


class Gap(Spec):
    """A step of missingness: a row that no earlier step took loses `columns` with these log odds."""

    columns: Annotated[Columns, Field(min_length=1)]
    log_odds: Formula


class Population(Spec):
    """H(time) = −η + error, or with `sigma` the linear model y = η + sigma × N(0, 1)."""

    coefficients: Annotated[tuple[Number, ...], Field(min_length=1)]
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    distributions: dict[str, Distribution] = Field(default_factory=dict)
    curves: tuple[TrueCurve, ...] = ()
    error: FamilyKey = None
    time: Formula | None = None
    sigma: Positive | None = None
    follow_up: FollowUp | None = None
    missing: tuple[Gap, ...] = ()

    @property
    def terms(self) -> list[str]:
        """The columns that `coefficients` belong to."""
        return [f"z{j}" for j in range(1, len(self.coefficients) + 1)]

    @property
    def columns(self) -> list[str]:
        return [*self.terms, *sorted(self.distributions.keys() - self.terms)]

    @property
    def outcome(self) -> str:
        return TIME if self.sigma is None else RESPONSE

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_transformation_model(cls, settings: object) -> object:
        if isinstance(settings, Mapping) and settings.get("sigma") is None:
            defaults = {"error": "ph", "time": "exp(h)"}
            return {**settings, **{key: defaults[key] for key in defaults if settings.get(key) is None}}
        return settings

    @model_validator(mode="after")
    def _check_the_outcome(self) -> Self:
        for key in ("error", "time"):
            if self.sigma is not None and getattr(self, key) is not None:
                raise mistake("has no meaning beside sigma, which makes the model linear.", at=key)
        if self.time is not None:
            _require_among(variables(self.time), ["h"], "time")
        if self.follow_up is not None:
            _require_among(variables(self.follow_up.scale), self.columns, "follow_up.scale")
        for position, gap in enumerate(self.missing):
            _require_among(gap.columns, self.terms, f"missing.{position}.columns")
            known = [*self.columns, self.outcome]
            _require_among(variables(gap.log_odds), known, f"missing.{position}.log_odds")
        return self

    @model_validator(mode="after")
    def _check_the_curves(self) -> Self:
        for position, curve in enumerate(self.curves):
            for key, column in {"of": curve.of, "by": curve.by}.items():
                if column is not None and (column in self.terms or column not in self.distributions):
                    message = f"{column!r} must be a column of its own under distributions, and no term."
                    raise mistake(message, at=f"curves.{position}.{key}")
            if any((other.of, other.by) == (curve.of, curve.by) for other in self.curves[:position]):
                raise mistake("repeats an earlier curve.", at=f"curves.{position}")
            _require_among(variables(curve.shape), [curve.of], f"curves.{position}.shape")
        curved = {column for curve in self.curves for column in (curve.of, curve.by)}
        for name in self.distributions:
            if not COLUMN.fullmatch(name) or name in RESERVED:
                raise mistake(
                    "can't name a column. Use a name such as x or dose.", at=f"distributions.{name}"
                )
            if name not in self.terms and name not in curved:
                message = f"is in no curve, and the columns with coefficients are z1 to {self.terms[-1]}."
                raise mistake(message, at=f"distributions.{name}")
        return self


def _require_among(names: Collection[str], known: Collection[str], at: str) -> None:
    for name in sorted(names):
        if name not in known:
            raise mistake(f"there is no {name!r} here. {suggestion(name, known)}", at=at)
