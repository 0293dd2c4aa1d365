"""The keys of an analysis that its initial fit depends on."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from survpkg.basics import limits
from survpkg.catalog import ESTIMATORS
from survpkg.config.base import Columns, Integer, Number, Spec, as_choice, by_shape, mistake, one_of
from survpkg.errors import listing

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
_OTHER_RATES = " Any other odds rate is written {odds_rate: r}."
FamilyName = Annotated[str, one_of("ph", "po", "probit", hint=_OTHER_RATES)]
# Odds rates 0 and 1 go by their names, so that they share their cache and their wording.
NamedRate = Annotated[OddsRate, AfterValidator(lambda rate: {0: "ph", 1: "po"}.get(rate.odds_rate, rate))]
FamilyKey = Annotated[ErrorFamily | None, by_shape(FamilyName | None, NamedRate)]
Exact = Annotated[str, one_of("exact", hint=" Importance sampling is written {importance: 1000}.")] | None


class Screen(Spec):
    """Keep this many covariates by their univariate scores, `besides` those that are listed."""

    keep: Annotated[Integer, Field(ge=1)]
    besides: SortedColumns = ()


def estimator_in(settings: Mapping[str, object]) -> str:
    """The name of the estimator that an analysis asks for, before its keys are validated."""
    return as_choice(settings.get("estimator", "ee"))


class ModelSpec(Spec):
    """What the initial fit depends on."""

    estimator: Annotated[str, one_of(*ESTIMATORS), Field(json_schema_extra={"enum": [*ESTIMATORS]})] = "ee"
    error: FamilyKey = None
    # None leaves it to the data set: see `Overview.variance`.
    variance: Annotated[Literal["model", "robust"], one_of("model", "robust")] | None = None
    ties: Annotated[Literal["breslow", "efron"], one_of("breslow", "efron")] | None = None
    initial: Annotated[Initial, one_of(*get_args(Initial))] = "unpenalized"
    integration: Annotated[Literal["exact"] | Importance | None, by_shape(Exact, Importance)] = None
    max_weight: Annotated[Number, Field(ge=1)] | None = None
    screen: Screen | None = None
    # None leaves it to the data set: the first if it has competing events.
    hazard: (
        Annotated[Literal["subdistribution", "cause_specific"], one_of("subdistribution", "cause_specific")]
        | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_estimators_defaults(cls, settings: object) -> object:
        if isinstance(settings, Mapping) and (rules := ESTIMATORS.get(estimator_in(settings))):
            unset = [key for key in rules.options if key in cls.model_fields and settings.get(key) is None]
            if "model" not in rules.variances:
                settings = {**settings, "variance": settings.get("variance") or rules.variances[0]}
            return {**settings, **{key: rules.options[key] for key in unset}}
        return settings

    @model_validator(mode="after")
    def _refuse_what_the_estimator_lacks(self) -> Self:
        rules = ESTIMATORS[self.estimator]
        for key in type(self).model_fields:
            owners = [name for name, others in ESTIMATORS.items() if key in others.options]
            if owners and self.estimator not in owners and getattr(self, key) is not None:
                raise mistake(
                    f"belongs to {listing(owners)}, and has no meaning with {self.estimator}.", at=key
                )
        if self.variance not in (None, *rules.variances):
            message = f"{self.estimator} has no {self.variance} variance. Only ee and npmle have both."
            raise mistake(message, at="variance")
        if self.ties is not None and (objection := rules.objection_to_ties(self.ties, self.error)):
            raise mistake(f"{self.estimator} {objection}", at="ties")
        return self
