"""The keys of a simulation's `design`: the population that its data sets are drawn from."""

import keyword
import re
from collections.abc import Collection, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from survpkg.config.base import Columns, Integer, Number, Spec, by_shape, mistake, one_of
from survpkg.config.formula import FUNCTIONS, Formula, variables
from survpkg.config.model import FamilyKey
from survpkg.errors import listing, suggestion

TIME, RESPONSE, EVENT = "time", "y", "event"
COLUMN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
RESERVED = (TIME, RESPONSE, EVENT, "pi", *FUNCTIONS, *keyword.kwlist)
# The most covariates that are drawn, since scoring a fit needs their whole covariance matrix.
MOST_DRAWN = 10_000

InOrder = Annotated[tuple[Number, ...], Field(min_length=1)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, lt=1)]


class Distribution(Spec):
    """The distribution of a column that isn't standard normal."""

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
    """A true curve `shape`(`of`), or a true varying coefficient `by` × `shape`(`of`)."""

    of: str
    by: str | None = None
    shape: Formula


class FollowUp(Spec):
    """The censoring time: `scale` times a standard uniform or exponential draw, and at most `end`."""

    distribution: Annotated[Literal["uniform", "exponential"], one_of("uniform", "exponential")] = "uniform"
    scale: Formula = "1"
    end: Number | None = None


class Gap(Spec):
    """A step of missingness: a row that earlier steps left complete loses `columns` with these log odds."""

    columns: Annotated[Columns, Field(min_length=1)]
    log_odds: Formula


class Competing(Spec):
    """Competing events, drawn as in Fine and Gray (1999).

    A patient with η = 0 has the cumulative incidence `incidence` × (1 − exp(−t)).
    Those who never have the event have a competing one, whose log rate has these coefficients.
    """

    incidence: Share
    coefficients: dict[str, Number] = Field(default_factory=dict)


class Population(Spec):
    """The true model: H(time) = −η + error, or with `sigma` the linear model y = η + sigma × N(0, 1)."""

    coefficients: Annotated[
        tuple[Number, ...] | dict[str, Number], by_shape(InOrder, dict[str, Number], Mapping)
    ]
    count: Annotated[Integer, Field(ge=1)] | None = None  # how many terms, if `coefficients` names some
    dataset: str | None = None  # whose covariates stand in for z1, z2, …
    standardize: bool = False
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    distributions: dict[str, Distribution] = Field(default_factory=dict)
    curves: tuple[TrueCurve, ...] = ()
    error: FamilyKey = None
    time: Formula | None = None
    sigma: Positive | None = None
    follow_up: FollowUp | None = None
    competing: Competing | None = None
    missing: tuple[Gap, ...] = ()

    @property
    def truth(self) -> dict[str, float]:
        """The coefficient of each term. Of a data set's terms, only those that are named are known here."""
        if not isinstance(self.coefficients, dict):
            return {f"z{j}": value for j, value in enumerate(self.coefficients, 1)}
        if self.dataset is not None:
            return self.coefficients
        return {f"z{j}": self.coefficients.get(f"z{j}", 0.0) for j in range(1, (self.count or 0) + 1)}

    @property
    def terms(self) -> list[str]:
        return list(self.truth)

    @property
    def columns(self) -> list[str]:
        return [*self.terms, *sorted(self.distributions.keys() - self.terms)]

    @property
    def outcome(self) -> str:
        """The name of the column that holds the time, or the response."""
        return TIME if self.sigma is None else RESPONSE

    @property
    def event(self) -> object:
        """The key `event` of a data set that is drawn from this population."""
        return {"column": EVENT, "values": [1], "competing": [2]} if self.competing else EVENT

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_transformation_model(cls, settings: object) -> object:
        if isinstance(settings, Mapping) and settings.get("sigma") is None:
            defaults = {"error": "ph", "time": "exp(h)"}
            return {**settings, **{key: defaults[key] for key in defaults if settings.get(key) is None}}
        return settings

    @model_validator(mode="after")
    def _check_the_terms(self) -> Self:
        if not isinstance(self.coefficients, dict):
            if self.dataset is not None or self.count is not None:
                raise mistake(
                    "must name its terms beside dataset or count, as in {age: 0.03}.", at="coefficients"
                )
        elif self.dataset is None:
            if not 0 < (self.count or 0) <= MOST_DRAWN:
                raise mistake(
                    f"must be the number of terms, up to {MOST_DRAWN:,}, unless there is a dataset.",
                    at="count",
                )
            _require_among(self.coefficients, self.terms, "coefficients")
        if self.dataset is None and self.standardize:
            raise mistake("has no meaning without dataset.", at="standardize")
        if self.dataset is not None and self.correlation:
            raise mistake("has no meaning beside dataset, whose covariates have their own.", at="correlation")
        return self

    @model_validator(mode="after")
    def _check_the_outcome(self) -> Self:
        for key in ("error", "time"):
            if self.sigma is not None and getattr(self, key) is not None:
                raise mistake("has no meaning beside sigma, which makes the model linear.", at=key)
        if self.time is not None:
            _require_among(variables(self.time), ["h"], "time")
        if self.competing is not None:
            if self.time != "exp(h)":
                raise mistake("sets the times itself, and so can't go with sigma or time.", at="competing")
            _require_among(self.competing.coefficients, self.terms, "competing.coefficients")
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
                message = f"is in no curve, and the columns with coefficients are {listing(self.terms)}."
                raise mistake(message, at=f"distributions.{name}")
        return self


def _require_among(names: Collection[str], known: Collection[str], at: str) -> None:
    for name in sorted(names):
        if name not in known:
            raise mistake(f"there is no {name!r} here. {suggestion(name, known)}", at=at)
