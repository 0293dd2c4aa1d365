"""The methods paragraph, and the words for an analysis's model and its effects."""

from collections.abc import Iterator
from dataclasses import replace

from survpkg.basics.version import __version__
from survpkg.catalog import ESTIMATORS
from survpkg.config.model import Importance
from survpkg.config.smooth import Smooth
from survpkg.document.models import ModelWords, family_words, variance_name
from survpkg.document.numbers import count, in_words
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.assembly import assembly_methods
from survpkg.results.writing.hooks import write_ups

SOFTWARE = f"We used survpkg {__version__}."
NAMED_COVARIATES = 25
_LOG_TIME = ModelWords(
    "semiparametric accelerated failure time model",
    "Time ratio",
    "A time ratio above 1, or a positive coefficient, means later events: 2 is twice as long. That is the "
    "opposite way to a hazard or odds ratio.",
    "later events",
)
IN_PERIODS = "A term with times in brackets acts in that period alone, on those who are still at risk."
_TIES = {
    "breslow": "Breslow's method for ties (Breslow, 1974)",
    "efron": "Efron's method for ties (Efron, 1977)",
    "grouped": (
        "the grouped likelihood for ties (in which an event lies between the previous event time and its own)"
    ),
}
_FIRTH = "the partial likelihood with Firth's penalty (Heinze and Schemper, 2001)"
_TYPICAL = ": the median, the lower of two values, or the reference level"
_PENALTIES = {
    "alasso": "the adaptive LASSO (Zou, 2006)",
    "lasso": "the LASSO (Tibshirani, 1996)",
    "scad": "the SCAD penalty (Fan and Li, 2001)",
    "hard": "the hard thresholding penalty (Antoniadis, 1997)",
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


def model_words(fitted: FittedAnalysis) -> ModelWords:
    """The name of an analysis's model, and how to read its effects."""
    words = _model_words(fitted)
    if fitted.overview.changing.intersection(fitted.encoder.sources):
        current = "The effect of a time-dependent covariate is that of its current value."
        words = replace(words, reading=f"{words.reading} {current}")
    if not fitted.encoder.periods:
        return words
    return replace(words, reading=f"{words.reading} {IN_PERIODS}")


def _model_words(fitted: FittedAnalysis) -> ModelWords:
    spec, response = fitted.spec, fitted.overview.roles.get("response")
    if not fitted.overview.has_table:
        return ModelWords("model of your own equations", None, "", "positive")
    if response is not None:
        response = fitted.labels.column(response)
        reading = f"A coefficient is the change in the mean of {response}: positive means higher."
        return ModelWords(f"linear model for {response}", None, reading, "higher values")
    words = _LOG_TIME if spec.is_linear else family_words(spec.error or "ph", spec.hazard)
    # Cox's name goes with his partial likelihood, which intervals don't have.
    return replace(words, model=words.model.removeprefix("Cox ")) if spec.fits_intervals else words


def method(fitted: FittedAnalysis) -> str:
    """The statistical methods, as a paragraph for a paper."""
    return " ".join([*about_cohort(fitted), *about_model(fitted), *about_inference(fitted), SOFTWARE])


def about_model(fitted: FittedAnalysis) -> list[str]:
    """The sentences on the model, its covariates and their selection."""
    return [*_fitting(fitted), *_selection(fitted), *_cycles(fitted), *_uncertainty(fitted)]


def about_inference(fitted: FittedAnalysis) -> list[str]:
    """The sentences that the studies add: on the effects, the checks and any validation."""
    return [text for study in write_ups(fitted) for text in study.closing_methods(fitted)]


def shows_model(fitted: FittedAnalysis) -> bool:
    """Whether the model's estimates get a column. Without selection they repeat the adjusted effects."""
    return fitted.selects or bool(fitted.results.coefficients["effect"].isna().all())


def term_word(fitted: FittedAnalysis) -> str:
    return "candidate term" if fitted.selects else "term"


def about_cohort(fitted: FittedAnalysis, *others: FittedAnalysis) -> Iterator[str]:
    """The sentences on how the cohort was made and described, for an analysis and others that share it."""
    overview, census, labels = fitted.overview, fitted.census, fitted.labels
    yield from assembly_methods(fitted, *others)
    for study in write_ups(fitted):
        yield from study.opening_methods(fitted)
    if left_out := overview.incomplete_rows:
        yield f"{count(left_out, 'row')} with missing values {'was' if left_out == 1 else 'were'} left out."
    are_counts = census.weights == "counts"
    designs = {
        "strata": "The baseline was stratified by",
        "cluster": "Rows were clustered by",
        "case_weights": "Each row counted as many times as its" if are_counts else "Rows were weighted by",
        "entry": "Rows entered the risk set at",
    }
    for role, text in designs.items():
        # All those who are kept at a landmark have entered by then.
        if role in overview.roles and not (role == "entry" and fitted.from_landmark):
            yield f"{text} {labels.noun(overview.roles[role])}."
    if census.has_recurrences:
        yield "A patient could have several events, and the model used them all."


def _model(fitted: FittedAnalysis) -> str:
    """The sentence that names the model, its estimator, its rule for ties and its variance."""
    spec, overview = fitted.spec, fitted.overview
    variance = variance_name(overview.variance(spec.variance), overview.hazard(spec.hazard))
    way, details = f" by {ESTIMATORS[spec.estimator].fitted_by}", [f"the {variance} variance"]
    if spec.fits_intervals:
        source = "the sandwich of" if variance == "robust" else "the outer product of"
        way = " by nonparametric maximum likelihood (Finkelstein, 1986)"
        details = [f"the variance from {source} the efficient scores"]
    elif spec.initial == "firth":
        way, details = f" by {_FIRTH}", []
    elif spec.error == "ph" and spec.ties is not None and fitted.encoder.kernel is None:
        way = "" if spec.hazard == "subdistribution" else " (Cox, 1972)"  # these estimators are then his
    if not spec.is_linear and overview.outcome.has_exact_times:
        details.insert(0, _TIES[spec.ties or "efron"])
    return f"We fitted a {model_words(fitted).model}{way}, with {' and '.join(details)}."


def _covariates(fitted: FittedAnalysis) -> Iterator[str]:
    """The sentence that lists the covariates. An exposure's methods have their own."""
    encoder = fitted.encoder
    names = [*(term.covariate for term in encoder.linear_terms), *(curve.of for curve in encoder.all_curves)]
    if fitted.spec.exposure is None and fitted.overview.has_table and (names := list(dict.fromkeys(names))):
        noun = "candidate covariate" if fitted.selects else "covariate"
        if len(names) > NAMED_COVARIATES:
            yield f"There were {count(len(names), noun)}."
        else:
            listed = in_words([fitted.labels.noun(name) for name in names])
            yield f"The {noun}{'s were' if names[1:] else ' was'} {listed}."


def _fitting(fitted: FittedAnalysis) -> Iterator[str]:
    spec, labels = fitted.spec, fitted.labels
    yield _model(fitted)
    yield from _covariates(fitted)
    if spec.screen is not None:
        kept = fitted.results.screening["kept"]
        yield f"Screening by univariate Cox scores left {kept.sum()} of {len(kept):,} covariates."
    yield from (text for study in write_ups(fitted) for text in study.model_methods(fitted))
    if spec.censoring_by:
        columns = in_words([labels.column(name) for name in spec.censoring_by])
        yield f"The censoring weights came from a separate curve for each group of {columns}."
    if isinstance(spec.integration, Importance):
        yield f"It was integrated by importance sampling, with {spec.integration.importance} draws."
    if spec.initial == "ridge" or "borrowed_ridge" in fitted.results.diagnostics:
        steadied = "initial fit" if fitted.selects else "fit that predicts"
        yield f"A light ridge penalty steadied the {steadied}."
    if fitted.encoder.parts_of_products() and fitted.encoder.hierarchy and fitted.is_penalized:
        yield "A product was kept only with its parts."
    if fitted.typical.conditions:
        yield (
            "Where products or powers make an effect depend on a covariate, it is given at a stated value of "
            f"that covariate{_TYPICAL if fitted.encoder.typical else ''}."
        )
    for periods in fitted.encoder.periods:
        cuts = in_words([fitted.duration(cut) for cut in periods.cuts])
        is_centred = spec.error != "ph" and any(term.mean for term in periods.constant)
        centred = ", centred at its mean," if is_centred else ""
        effect = f"The effect of {labels.noun(periods.name)}{centred}"
        yield f"{effect} was allowed to change at {cuts}{fitted.from_landmark}."
    yield from (_smoothing(term, fitted) for term in spec.smooth)


def _smoothing(term: Smooth, fitted: FittedAnalysis) -> str:
    labels = fitted.labels
    of = labels.noun(term.of)
    if term.basis == "kernel":
        first = "set by a rate rule" if term.bandwidth is None else "fixed in advance"
        first = "chosen by cross-validation" if term.bandwidth == "cv" else first
        second = "chosen by cross-validation" if term.curve_bandwidth is None else "fixed in advance"
        return (
            f"The effect of {of} was fitted by local linear equations with a {term.kernel} kernel (Lu and "
            f"Zhang, 2010), with the bandwidth {first} for the coefficients and {second} for the curve."
        )
    effect = of if term.by is None else f"{labels.noun(term.by)} varying with {of}"
    if term.basis == "natural":
        curve = next(c for c in fitted.encoder.curves if (c.argument, c.multiplier) == (term.of, term.by))
        places = in_words([f"{knot:.4g}" if abs(knot) < 1000 else f"{knot:.10g}" for knot in curve.knots])
        return f"The effect of {effect} was a restricted cubic spline with knots at {places} (Harrell, 2015)."
    knots = count(term.knots if isinstance(term.knots, int) else len(term.knots), "interior knot")
    return f"The effect of {effect} was an unpenalized B-spline of degree {term.degree} with {knots}."


def _selection(fitted: FittedAnalysis) -> Iterator[str]:
    spec, labels, has_initial_fit = (
        fitted.spec,
        fitted.labels,
        fitted.results.coefficients["initial"].notna().any(),
    )
    if spec.penalty.name == "none":
        yield "No further terms were dropped." if spec.screen else "All the terms were fitted together."
        return
    tuning = f"chosen by {spec.criterion.upper()}"
    if spec.criterion == "cv":
        tuning = "chosen by tenfold cross-validation"
    elif spec.criterion == "effective_bic":
        tuning = "chosen by BIC on the effective degrees of freedom"
    elif spec.plug_in:
        tuning = "set by the plug-in rule"
    elif spec.lambdas is not None and len(spec.lambdas) == 1 and spec.penalty.name != "elastic_net":
        tuning = "fixed in advance"
    penalty = _PENALTIES[spec.penalty.name] + _SOLVERS["one_step" if spec.initial == "firth" else spec.solver]
    penalty += (
        ", on the likelihood's quadratic approximation" if spec.fits_intervals and has_initial_fit else ""
    )
    yield f"Terms were selected by {penalty}, with the strength of the penalty {tuning}."
    if spec.unpenalized:
        yield f"We always kept {in_words([labels.noun(name) for name in spec.unpenalized])}."
    if spec.grouped:
        yield "A factor's levels were kept or dropped together."


def _cycles(fitted: FittedAnalysis) -> Iterator[str]:
    """A sentence for each fit whose iteration ended in a cycle, and not at one point."""
    selection = fitted.results.selection
    lengths = {"initial": fitted.results.diagnostics.get("initial_cycle", 1)}
    if fitted.is_penalized:
        lengths["selected"] = selection["cycle"][selection["chosen"]].item()
    for name, length in lengths.items():
        if length > 1:
            yield f"The {name} fit was the mean of the {length} values that its iteration cycled through."


def _uncertainty(fitted: FittedAnalysis) -> Iterator[str]:
    spec, resampling = fitted.spec, fitted.spec.resampling
    subject = f"The {fitted.model_name}'s standard errors and intervals"
    if not shows_model(fitted):  # the adjusted effects' intervals are described by their study
        subject = "The bands of the predictions" + " and the curves" * bool(fitted.encoder.all_curves)
    if not resampling.replicates:
        if shows_model(fitted) and not fitted.ignores_screen:  # the report then has no such intervals
            yield f"{subject} came from the large-sample formula."
        return
    repeated = "the whole analysis"
    if not fitted.reweights_rows and (spec.screen is not None or spec.criterion == "cv"):
        kept = {"the screen's covariates": spec.screen, "the cross-validated λ": spec.criterion == "cv"}
        repeated = f"the penalized fit, but keeping {' and '.join(name for name in kept if kept[name])},"
    how = f"repeating {repeated} {ESTIMATORS[spec.estimator].replicated}"
    source = "Jin et al., 2001"
    if resampling.method == "influence":
        how, source = "solving the selected terms' equations with random noise added", "Johnson et al., 2008"
    yield f"{subject} came from {resampling.replicates} replicates, each {how} ({source})."
    if shows_model(fitted):
        yield f"The intervals were {_INTERVALS[resampling.interval]}."
