"""How the report names a model, and says what its numbers mean."""

from dataclasses import dataclass

from survpkg.config.model import ErrorFamily, OddsRate


@dataclass(frozen=True)
class ModelWords:
    model: str
    ratio: str | None  # what exp(coefficient) is, where it has a name
    reading: str
    positive: str = "earlier events"  # what a positive coefficient means


_BY_SIGN = "A positive coefficient means earlier events, and a negative one later events."
_FAMILIES = {
    "ph": ModelWords(
        "proportional hazards model",
        "Hazard ratio",
        "A hazard ratio above 1 means a higher rate of events at every time, and so earlier events.",
    ),
    "po": ModelWords(
        "proportional odds model",
        "Odds ratio",
        "An odds ratio above 1 means higher odds of having had the event by any given time.",
    ),
    "probit": ModelWords("probit transformation model", None, _BY_SIGN),
}


def family_words(error: ErrorFamily) -> ModelWords:
    if isinstance(error, OddsRate):
        return ModelWords(f"transformation model with odds rate {error.odds_rate:g}", None, _BY_SIGN)
    return _FAMILIES[error]
