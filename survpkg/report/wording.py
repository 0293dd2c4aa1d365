"""How the report names a method and says what its numbers mean."""

from dataclasses import dataclass

from survpkg.config.analysis import AnalysisSpec, ErrorFamily, OddsRate


@dataclass(frozen=True)
class FamilyWords:
    model: str
    ratio: str | None  # what exp(coefficient) is, where it has a name
    reading: str


_BY_SIGN = "A positive coefficient means earlier events, and a negative one later events."
_FAMILIES = {
    "ph": FamilyWords(
        "proportional hazards model",
        "Hazard ratio",
        "A hazard ratio above 1 means a higher rate of events at every time, and so earlier events.",
    ),
    "po": FamilyWords(
        "proportional odds model",
        "Odds ratio",
        "An odds ratio above 1 means higher odds of having had the event by any given time.",
    ),
    "probit": FamilyWords("probit transformation model", None, _BY_SIGN),
}
_ESTIMATORS = {"ee": "the estimating equations of Chen, Jin and Ying"}
_PENALTIES = {"alasso": "the adaptive LASSO", "lasso": "the LASSO"}
_SOLVERS = {"one_step": "in one step", "iterated": "iterated to convergence"}
_VARIANCES = {"model": "model-based", "robust": "robust"}


def family_words(error: ErrorFamily) -> FamilyWords:
    if isinstance(error, OddsRate):
        return FamilyWords(f"transformation model with odds rate {error.odds_rate:g}", None, _BY_SIGN)
    return _FAMILIES[error]


def method(spec: AnalysisSpec) -> str:
    """The method, as it might stand in a paper."""
    fitting = (
        f"A {family_words(spec.error).model} was fitted by {_ESTIMATORS[spec.estimator]}, "
        f"with the {_VARIANCES[spec.variance]} variance."
    )
    return f"{fitting} {_selection(spec)} {_uncertainty(spec)}"


def _selection(spec: AnalysisSpec) -> str:
    if spec.penalty.name == "none":
        return "Every term was kept, with no penalty."
    fixed = spec.lambdas is not None and len(spec.lambdas) == 1
    tuning = "fixed in advance" if fixed else f"chosen by {spec.criterion.upper()}"
    always = f" Always kept: {', '.join(spec.unpenalized)}." if spec.unpenalized else ""
    return (
        f"Terms were selected by {_PENALTIES[spec.penalty.name]} ({_SOLVERS[spec.solver]}), "
        f"with the strength of the penalty {tuning}.{always}"
    )


def _uncertainty(spec: AnalysisSpec) -> str:
    resampling = spec.resampling
    if not resampling.replicates:
        return "Standard errors and intervals come from the large-sample formula."
    return (
        f"Standard errors and {resampling.interval} intervals come from {resampling.replicates} replicates, "
        "each repeating the whole analysis with the patients randomly reweighted."
    )
