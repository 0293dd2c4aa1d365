"""How the report names a method and says what its numbers mean."""

import math
from collections.abc import Iterator
from dataclasses import replace

from survpkg.basics.version import __version__
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.config.model import Importance
from survpkg.config.smooth import Smooth
from survpkg.display.labels import Labels
from survpkg.display.models import ModelWords, competing_words, family_words
from survpkg.display.numbers import count, in_words
from survpkg.report.features import added
from survpkg.results.summary import Summary

_LOG_TIME = ModelWords(
    "semiparametric accelerated failure time model",
    "Time ratio",
    "A time ratio above 1, or a positive coefficient, means later events: 2 is twice as long. That is the "
    "opposite way to a hazard or odds ratio.",
    "later events",
)
_VARIANCES = {"model": "model-based", "robust": "robust"}
_TIES = {"breslow": "Breslow's method (Breslow, 1974)", "efron": "Efron's method (Efron, 1977)"}
_FIRTH = "the partial likelihood with Firth's penalty (Heinze and Schemper, 2001)"
_TYPICAL = ": the median, the lower of two values, or the reference level"
_PENALTIES = {
    "alasso": "the adaptive LASSO (Zou, 2006)",
    "lasso": "the LASSO (Tibshirani, 1996)",
    "scad": "the SCAD penalty (Fan and Li, 2001)",
    "hard": "the hard thresholding penalty (Fan and Li, 2001)",
    "elastic_net": "the elastic net (Zou and Hastie, 2005)",
    "log": "the logarithmic penalty (Johnson et al., 2008)",
}
_SOLVERS = {
    "one_step": ", in one step (Zhang et al., 2010)",
    "iterated": ", iterated to convergence (Zhang et al., 2010)",
    None: "",
}
_INTERVALS = {
    "combined": "the replicates' percentiles, widened for a term in the model to contain the normal interval",
    "percentile": "the replicates' percentiles",
    "normal": "normal ones",
}


def model_words(summary: Summary) -> ModelWords:
    words = _model_words(summary)
    if not summary.encoder.periods:
        return words
    only = "A term with times in brackets acts in that period alone, on those who are still at risk."
    return replace(words, reading=f"{words.reading} {only}")


def _model_words(summary: Summary) -> ModelWords:
    error, response = summary.spec.error, summary.overview.roles.get("response")
    if not summary.overview.roles:
        return ModelWords("model of your own equations", None, "", "positive")
    if response is not None:
        response = summary.labels.column(response)
        reading = f"A coefficient is the change in the mean of {response}: positive means higher."
        return ModelWords(f"linear model for {response}", None, reading, "higher values")
    if error is not None and summary.spec.hazard is not None:
        return competing_words(error, summary.spec.hazard)
    return _LOG_TIME if error is None else family_words(error)


def method(summary: Summary) -> str:
    """The method, as it might stand in a paper."""
    selecting = [_selection(summary.spec, summary.labels), *_cycles(summary), *_uncertainty(summary)]
    closing = [*added("closing_sentences", summary), f"The analysis was made with survpkg {__version__}."]
    return " ".join([*_describing(summary), *_fitting(summary), *selecting, *closing])


def shows_model(summary: Summary) -> bool:
    """Whether the model's own estimates get a column. Without selection, the adjusted effects are those."""
    return summary.selects or bool(summary.fit.coefficients["effect"].isna().all())


def term_word(summary: Summary) -> str:
    return "candidate term" if summary.selects else "term"


def group_test(summary: Summary) -> tuple[str, float] | None:
    """The name and the p-value of the test that compares the observed curves, if there is one."""
    for statistic, name in {"log_rank_p": "log-rank test", "gray_p": "Gray's test"}.items():
        if not math.isnan(chance := summary.about_outcome(statistic)):
            if summary.about_outcome("test_strata") > 0:
                name += f", stratified by {summary.labels.column(summary.overview.roles['strata'])}"
            return name, chance
    return None


def _describing(summary: Summary) -> Iterator[str]:
    overview, census, labels = summary.overview, summary.census, summary.labels
    if summary.is_described and {"time", "event"} <= overview.roles.keys():
        first = " up to the first event" if census.has_recurrences else ""
        curves = (
            f"Cumulative incidences{first} were estimated by the Aalen-Johansen"
            if overview.competing_codes
            else f"Survival{first} was estimated by the Kaplan-Meier"
        )
        yield f"{curves} method, and follow-up by the reverse Kaplan-Meier method (Schemper and Smith, 1996)."
        if summary.about_outcome("changing_group") > 0:
            yield "In the curves by group, patients counted in their current group (Simon and Makuch, 1984)."
        if test := group_test(summary):
            is_grays = test[0].startswith("Gray")
            yield (
                "The groups were compared by "
                f"{'' if is_grays else 'the '}{test[0]}{' (Gray, 1988)' * is_grays}."
            )
    if overview.incomplete_rows:
        yield (
            f"{count(overview.incomplete_rows, 'row')} with missing values "
            f"{'was' if overview.incomplete_rows == 1 else 'were'} left out."
        )
    weighted = (
        "Each row counted as many times as its" if census.weights == "counts" else "Rows were weighted by"
    )
    designs = {
        "strata": "The baseline was stratified by",
        "cluster": "Rows were clustered by",
        "case_weights": weighted,
        "entry": "Rows entered the risk set at",
    }
    yield from (
        f"{text} {labels.column(overview.roles[role])}."
        for role, text in designs.items()
        if role in overview.roles
    )
    if census.has_recurrences:
        yield "A patient could have several events, and the model used them all."


def _fitting(summary: Summary) -> Iterator[str]:
    spec, labels = summary.spec, summary.labels
    variance = _VARIANCES[summary.overview.variance(spec.variance)]
    if spec.hazard == "subdistribution" and summary.overview.competing_codes:
        variance = "sandwich"
    way = f"{ESTIMATORS[spec.estimator].fitted_by}, with the {variance} variance"
    yield f"A {model_words(summary).model} was fitted by {_FIRTH if spec.initial == 'firth' else way}."
    if spec.error is not None:
        yield f"Tied event times were handled by {_TIES[spec.ties or 'efron']}."
    if spec.screen is not None:
        kept = summary.fit.screening["kept"]
        yield f"Screening by univariate Cox scores left {kept.sum()} of {len(kept):,} covariates."
    yield from added("sentences", summary)
    if spec.censoring_by:
        columns = in_words([labels.column(name) for name in spec.censoring_by])
        yield f"The censoring weights came from a separate curve for each group of {columns}."
    if isinstance(spec.integration, Importance):
        yield f"It was integrated by importance sampling, with {spec.integration.importance} draws."
    if spec.initial == "ridge" or "borrowed_ridge" in summary.fit.diagnostics:
        yield (
            f"A light ridge penalty steadied the {'initial fit' if summary.selects else 'fit that predicts'}."
        )
    if summary.encoder.parts_of_products() and summary.encoder.hierarchy and spec.penalty.name != "none":
        yield "A product was kept only with its parts."
    if summary.typical.conditions:
        yield (
            "Where products or powers make an effect depend on a covariate, it is given at a stated value of "
            f"that covariate{_TYPICAL if summary.encoder.typical else ''}."
        )
    for each in summary.encoder.periods:
        cuts = ", ".join(f"{cut:g}" for cut in each.cuts)
        centred = spec.error != "ph" and any(term.mean for term in each.constant)
        yield (
            f"The effect of {labels.term(each.name)}{', centred at its mean,' * centred} was allowed to "
            f"change at {cuts}."
        )
    yield from (_smoothing(term, labels) for term in spec.smooth)


def _smoothing(term: Smooth, labels: Labels) -> str:
    of = labels.column(term.of)
    if term.basis == "kernel":
        first = "set by a rate rule" if term.bandwidth is None else "fixed in advance"
        first = "chosen by cross-validation" if term.bandwidth == "cv" else first
        second = "chosen by cross-validation" if term.curve_bandwidth is None else "fixed in advance"
        return (
            f"The effect of {of} was fitted by local linear equations with a {term.kernel} kernel "
            f"(Lu and Zhang, 2010), with the bandwidth {first} for the coefficients "
            f"and {second} for the curve."
        )
    effect = of if term.by is None else f"{labels.column(term.by)} varying with {of}"
    knots = count(term.knots if isinstance(term.knots, int) else len(term.knots), "interior knot")
    return f"The effect of {effect} was an unpenalized B-spline of degree {term.degree} with {knots}."


def _selection(spec: AnalysisSpec, labels: Labels) -> str:
    if spec.penalty.name == "none":
        return (
            "All the terms were fitted together." if spec.screen is None else "No further terms were dropped."
        )
    tuning = f"chosen by {spec.criterion.upper()}"
    if spec.criterion == "cv":
        tuning = "chosen by tenfold cross-validation"
    elif spec.criterion == "effective_bic":
        tuning = "chosen by BIC on the effective degrees of freedom"
    elif spec.plug_in:
        tuning = "set by the plug-in rule"
    elif spec.lambdas is not None and len(spec.lambdas) == 1 and spec.penalty.name != "elastic_net":
        tuning = "fixed in advance"
    always = f" Always kept: {', '.join(map(labels.term, spec.unpenalized))}." if spec.unpenalized else ""
    always += " A factor's levels were kept or dropped together." if spec.grouped else ""
    return (
        "Terms were selected by "
        f"{_PENALTIES[spec.penalty.name]}{_SOLVERS['one_step' if spec.initial == 'firth' else spec.solver]}, "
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


def _uncertainty(summary: Summary) -> Iterator[str]:
    spec, resampling = summary.spec, summary.spec.resampling
    subject = f"The {summary.model_name}'s standard errors and intervals"
    if not shows_model(summary):  # the adjusted effects have their own
        subject = "The bands of the predictions" + " and the curves" * bool(summary.encoder.all_curves)
    if not resampling.replicates:
        if shows_model(summary):
            yield f"{subject} come from the large-sample formula."
        return
    repeated = "the whole analysis"
    if not summary.reweights_rows and (spec.screen is not None or spec.criterion == "cv"):
        kept = {"the screen's covariates": spec.screen, "the cross-validated λ": spec.criterion == "cv"}
        repeated = f"the penalized fit, but keeping {' and '.join(name for name in kept if kept[name])},"
    how = f"repeating {repeated} {ESTIMATORS[spec.estimator].replicated}"
    source = "Jin et al., 2001"
    if resampling.method == "influence":
        how, source = "solving the selected terms' equations with random noise added", "Johnson et al., 2008"
    yield (f"{subject} come from {resampling.replicates} replicates, each {how} ({source}).")
    if shows_model(summary):
        yield f"The intervals are {_INTERVALS[resampling.interval]}."
