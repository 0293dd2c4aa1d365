"""The keys of an analysis that its initial fit depends on."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field, model_validator

from survpkg.basics import limits
from survpkg.catalog import ESTIMATORS
from survpkg.config.base import Columns, Integer, Number, Spec, as_choice, by_shape, one_of
from survpkg.config.offers import Offer
from survpkg.config.reader import has_two_ends

Seed = Annotated[Integer, Field(ge=0)]
DEFAULT_SEED = 1
SortedColumns = Annotated[Columns, AfterValidator(lambda names: tuple(sorted(names)))]


class OddsRate(Spec):
    """The error family with Λ(x) = log(1 + r eˣ) / r."""

    odds_rate: Annotated[Number, Field(ge=0, le=limits.ODDS_RATE)]


class Importance(Spec):
    """Importance sampling with this many draws. Their seed is the config's, unless it is given here."""

    importance: Annotated[Integer, Field(ge=2)]
    seed: Seed | None = None


ErrorFamily = Literal["ph", "po", "probit"] | OddsRate
Initial = Literal["unpenalized", "ridge", "firth"]
Ties = Literal["breslow", "efron", "grouped"]
_OTHER_RATES = " Any other odds rate is written {odds_rate: r}."
FamilyName = Annotated[str, one_of("ph", "po", "probit", hint=_OTHER_RATES)]
# Odds rates 0 and 1 go by their names, so that they share their cache and their wording.
NamedRate = Annotated[OddsRate, AfterValidator(lambda rate: {0: "ph", 1: "po"}.get(rate.odds_rate, rate))]
FamilyKey = Annotated[ErrorFamily | None, by_shape(FamilyName | None, NamedRate)]
Exact = Annotated[str, one_of("exact", hint=" Importance sampling is written {importance: 1000}.")] | None


class Screen(Spec):
    """A screen: the `keep` covariates with the best univariable scores pass, with those in `besides`."""

    keep: Annotated[Integer, Field(ge=1)]
    besides: SortedColumns = ()


def estimator_in(settings: Mapping[str, object]) -> str:
    """The name of the estimator that an analysis asks for, before its keys are validated."""
    return as_choice(
        settings.get("estimator", "npmle" if as_choice(settings.get("ties")) == "grouped" else "ee")
    )


def for_time(settings: object, time: object) -> object:
    """An analysis's keys, not yet validated, with the default for a time that has two ends.

    Such a time has the likelihood of `ties: grouped`, so from here on that key stands for both.
    """
    if isinstance(settings, Mapping) and has_two_ends(time) and settings.get("ties") is None:
        return (
            {**settings, "ties": "grouped"}
            if estimator_in({**settings, "ties": "grouped"}) == "npmle"
            else settings
        )
    return settings


class ModelSpec(Spec):
    """The keys that the initial fit depends on."""

    estimator: Annotated[str, one_of(*ESTIMATORS), Field(json_schema_extra={"enum": [*ESTIMATORS]})] = "ee"
    error: FamilyKey = None
    # With None, the data set decides: see `Overview.variance`.
    variance: Annotated[Literal["model", "robust"], one_of("model", "robust")] | None = None
    ties: Annotated[Ties, one_of(*get_args(Ties))] | None = None
    initial: Annotated[Initial, one_of(*get_args(Initial))] = "unpenalized"
    integration: Annotated[Literal["exact"] | Importance | None, by_shape(Exact, Importance)] = None
    max_weight: Annotated[Number, Field(ge=1)] | None = None
    screen: Screen | None = None
    # With None, the data set decides: see `hazard_for`.
    hazard: (
        Annotated[Literal["subdistribution", "cause_specific"], one_of("subdistribution", "cause_specific")]
        | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_estimators_defaults(cls, settings: object) -> object:
        if isinstance(settings, Mapping) and (estimator := ESTIMATORS.get(estimator_in(settings))):
            unset = [
                key for key in estimator.options if key in cls.model_fields and settings.get(key) is None
            ]
            if Offer.MODEL_VARIANCE not in estimator.offers:
                settings = {**settings, "variance": settings.get("variance") or "robust"}
            return {
                **settings,
                "estimator": estimator_in(settings),
                **{key: estimator.options[key] for key in unset},
            }
        return settings

    @property
    def is_linear(self) -> bool:
        """Whether the model is a linear regression, as opposed to a transformation model."""
        return ESTIMATORS[self.estimator].is_linear

    @property
    def fits_intervals(self) -> bool:
        """Whether the likelihood is that of intervals: the time has two ends, or its ties are grouped."""
        return self.ties == "grouped"

    @property
    def quickest(self) -> str:
        """The name of the estimator that fits the same model in the least time."""
        return self.estimator if self.fits_intervals else ESTIMATORS[self.estimator].quicker or self.estimator

    def hazard_for(self, roles: Collection[str]) -> str | None:
        """The hazard that is modelled in a data set with these roles, if its events compete."""
        return (self.hazard or "subdistribution") if "competing" in roles else None
