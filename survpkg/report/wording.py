"""How the report names a method and says what its numbers mean."""

from collections.abc import Iterator
from dataclasses import dataclass

from survpkg.config.analysis import AnalysisSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.config.model import ErrorFamily, Importance, OddsRate
from survpkg.config.smooth import Smooth
from survpkg.results.summary import Summary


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
_LOG_TIME = ModelWords(
    "semiparametric accelerated failure time model",
    "Time ratio",
    "A time ratio above 1, or a positive coefficient, means later events: 2 is twice as long. That is the "
    "opposite way to a hazard or odds ratio.",
    "later events",
)
_VARIANCES = {"model": "model-based", "robust": "robust"}
_PENALTIES = {
    "alasso": "the adaptive LASSO",
    "lasso": "the LASSO",
    "scad": "the SCAD penalty",
    "hard": "the hard thresholding penalty",
    "elastic_net": "the elastic net",
}
_SOLVERS = {"one_step": " (in one step)", "iterated": " (iterated to convergence)", None: ""}
_INTERVALS = {
    "combined": "their percentiles, widened to hold the normal interval of a term that was kept",
    "percentile": "their percentiles",
    "normal": "normal ones",
}
_REWEIGHTED = "with the patients randomly reweighted"
# How each estimator fits, and what a replicate changes.
_ESTIMATORS = {
    "ee": ("the estimating equations of Chen, Jin and Ying", _REWEIGHTED),
    "npmle": ("nonparametric maximum likelihood", _REWEIGHTED),
    "marginal": ("the marginal likelihood of the ranks", "with random noise added to the score"),
    "buckley_james": ("the estimating equations of Buckley and James", _REWEIGHTED),
    "aipw": ("augmented inverse probability weighting", _REWEIGHTED),
}


def model_words(summary: Summary) -> ModelWords:
    error, response = summary.spec.error, summary.overview.roles.get("response")
    if response is not None:
        reading = (
            f"A coefficient is the change in the mean of {response}, so a positive one means a higher value."
        )
        return ModelWords(f"linear model for {response}", None, reading, "higher values")
    return _LOG_TIME if error is None else family_words(error)


def family_words(error: ErrorFamily) -> ModelWords:
    if isinstance(error, OddsRate):
        return ModelWords(f"transformation model with odds rate {error.odds_rate:g}", None, _BY_SIGN)
    return _FAMILIES[error]


def full_model_name(spec: AnalysisSpec) -> str:
    return "All terms, light ridge" if spec.initial == "ridge" else "All terms, no penalty"


def method(summary: Summary) -> str:
    """The method, as it might stand in a paper."""
    return " ".join(
        [*_fitting(summary), _selection(summary.spec), *_cycles(summary), _uncertainty(summary.spec)]
    )


def _fitting(summary: Summary) -> Iterator[str]:
    spec = summary.spec
    yield (
        f"A {model_words(summary).model} was fitted by {_ESTIMATORS[spec.estimator][0]}, "
        f"with the {_VARIANCES[summary.overview.variance(spec.variance)]} variance."
    )
    if spec.screen is not None:
        kept = summary.fit.screening["kept"]
        yield f"Screening by univariate Cox scores left {kept.sum()} of {len(kept):,} covariates."
    if summary.overview.steps:
        yield (
            "Values are taken to be missing at random. The fit then holds if either the logistic models of "
            "missingness or the linear models of the missing covariates are right."
        )
    if spec.max_weight is not None:
        yield f"Weights were truncated at {spec.max_weight:g}."
    if isinstance(spec.integration, Importance):
        yield f"It was integrated by importance sampling, with {spec.integration.importance} draws."
    if spec.initial == "ridge":
        yield "A light ridge penalty steadied the initial fit."
    yield from map(_smoothing, spec.smooth)


def _smoothing(term: Smooth) -> str:
    if term.basis == "kernel":
        first = "set by a rate rule" if term.bandwidth is None else "fixed in advance"
        second = "chosen by cross-validation" if term.curve_bandwidth is None else "fixed in advance"
        return (
            f"The effect of {term.of} was fitted by the local linear equations of Lu and Zhang "
            f"({term.kernel} kernel), with the bandwidth {first} for the coefficients "
            f"and {second} for the curve."
        )
    effect = term.of if term.by is None else f"{term.by} varying with {term.of}"
    knots = term.knots if isinstance(term.knots, int) else len(term.knots)
    return f"The effect of {effect} is an unpenalized spline (degree {term.degree}, interior knots: {knots})."


def _selection(spec: AnalysisSpec) -> str:
    if spec.penalty.name == "none":
        return "Every term was kept, with no penalty."
    tuning = f"chosen by {spec.criterion.upper()}"
    if spec.criterion == "cv":
        tuning = "chosen by tenfold cross-validation"
    elif spec.plug_in:
        tuning = "set by the plug-in rule"
    elif spec.lambdas is not None and len(spec.lambdas) == 1 and spec.penalty.name != "elastic_net":
        tuning = "fixed in advance"
    always = f" Always kept: {', '.join(spec.unpenalized)}." if spec.unpenalized else ""
    always += " A factor's levels were kept or dropped together." * spec.grouped
    return (
        f"Terms were selected by {_PENALTIES[spec.penalty.name]}{_SOLVERS[spec.solver]}, "
        f"with the strength of the penalty {tuning}.{always}"
    )


def _cycles(summary: Summary) -> Iterator[str]:
    selection = summary.fit.selection
    lengths = {"initial": summary.fit.diagnostics.get("initial_cycle", 1)}
    if summary.spec.penalty.name != "none":
        lengths["selected"] = selection["cycle"][selection["chosen"]].item()
    for name, length in lengths.items():
        if length > 1:
            yield f"The {name} fit is the mean of the {length} values that its iteration cycled through."


def _uncertainty(spec: AnalysisSpec) -> str:
    resampling = spec.resampling
    if not resampling.replicates:
        return "Standard errors and intervals come from the large-sample formula."
    repeated = "the whole analysis"
    if not ESTIMATORS[spec.estimator].reweights and (spec.screen is not None or spec.criterion == "cv"):
        kept = {"the screen's covariates": spec.screen, "the cross-validated λ": spec.criterion == "cv"}
        repeated = f"the penalized fit, but keeping {' and '.join(name for name in kept if kept[name])},"
    how = f"repeating {repeated} {_ESTIMATORS[spec.estimator][1]}"
    if resampling.method == "influence":
        how = "solving the selected terms' equations with random noise added"
    return (
        f"Standard errors and intervals come from {resampling.replicates} replicates, each {how}. "
        f"The intervals are {_INTERVALS[resampling.interval]}."
    )
