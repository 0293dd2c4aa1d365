"""A simulation study's design in words, and its scores as tables of text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survpkg.config.population import Distribution, Population
from survpkg.config.simulation import SimulatedAnalysis
from survpkg.document.blocks import Block, Bullets, Facts, Faint, Line, Part, TextTable, with_bold
from survpkg.document.models import family_words
from survpkg.document.numbers import ABSENT, number
from survpkg.errors import listing
from survpkg.studies.simulation.sampling import true_hazard
from survpkg.studies.simulation.scores import ScoredSimulation

# Each measure that is shown, with its heading and its decimals. None is a percentage.
Measures = dict[str, tuple[str, int | None]]
OF_MODELS: Measures = {
    "fitted": ("Data sets", 0),
    "mse": ("MSE", 3),
    "median_mse": ("Median MSE", 3),
    "gmse": ("GMSE", 3),
    "mrme": ("MRME, %", None),
    "size": ("Terms kept", 2),
    "correct_zeros": ("Correct zeros", 2),
    "incorrect_zeros": ("Incorrect zeros", 2),
}
OF_EFFECTS: Measures = {
    "effect_coverage": ("Coverage, %", None),
    "true_effect_coverage": ("Of true effects, %", None),
    "effect_width": ("Width over Wald's", 2),
    "effect_rmse": ("RMSE", 3),
    "fdr": ("False discovery rate, %", None),
    "true_discoveries": ("True discoveries", 2),
    "effects_missing": ("Without an effect, %", None),
}
OF_CHECKS: Measures = {
    "constant_rejected": ("Constant, %", None),
    "all_constant_rejected": ("All constant, %", None),
    "linear_rejected": ("Linear, %", None),
    "check_failed": ("Any warning, %", None),
}
OF_TERMS: Measures = {
    "kept": ("Kept, %", None),
    "bias": ("Bias", 3),
    "sd": ("SD", 3),
    "se": ("SE", 3),
    "coverage": ("Coverage, %", None),
    "coverage_formula": ("By formula, %", None),
    "effect_coverage": ("Of the adjusted effect, %", None),
    "discovered": ("Discovered, %", None),
}
OF_CURVES: Measures = {
    "rase": ("RASE", 3),
    "coverage": ("Pointwise coverage, %", None),
    "coverage_simultaneous": ("Simultaneous coverage, %", None),
}


_HOW_TO_READ = [
    "Each study draws many data sets from a known truth, and fits every analysis to the same ones. A "
    "figure's *±* is its Monte Carlo error: a difference of less than twice that may be chance.",
    "*MSE* is the squared error of the coefficients, weighted by the covariates' covariance, and *GMSE* by "
    "their mean products; it is shown only if it differs. *MRME* is the median error relative to that of the "
    "unpenalized fit. *RASE* is a curve's root mean squared error.",
    "A *correct zero* is a term without effect that was dropped, and an *incorrect zero* an effect that was.",
    "*SD* is the spread of the estimates, which the mean standard error, *SE*, should match. *Coverage* is "
    "how often the interval holds the truth.",
]
GUIDE_TO_SCORES = Part(
    "How to read the simulations", [Bullets(list(map(with_bold, _HOW_TO_READ)))], "guide", is_folded=False
)


def simulation_section(name: str, study: ScoredSimulation) -> Part:
    blocks: list[Block] = [Facts(list(facts(study))), Bullets(study.warnings, "warnings"), *tables(study)]
    return Part(f"Simulation: {name}", blocks, "study", is_folded=False, anchor=f"simulation-{name}")


def facts(study: ScoredSimulation) -> Iterator[tuple[str, str]]:
    """What was simulated and what was fitted, each under a heading."""
    design = study.spec.design
    yield "Model", _model(design)
    count = study.scores.loc[study.scores["measure"] == "truth", "term"].nunique()
    values = (f"{term} = {value:g}" for term, value in design.truth.items() if value)
    yield "Coefficients", f"{listing(values, 20) or 'none'} among {count:,} terms".replace("-", "−")
    for curve in design.curves:
        yield "Curve", curve.shape if curve.by is None else f"{curve.by} × ({curve.shape})"
    yield "Covariates", "; ".join(_covariates(design))
    for measure in ("censored", "incomplete"):
        shares = study.scores.loc[study.scores["measure"] == measure, "value"]
        if shares.any():
            yield f"Rows {measure}", ", ".join(dict.fromkeys(f"{share:.0%}" for share in shares))
    for name in study.scores["analysis"].unique():
        yield name, _analysis(study.spec.analyses[name])


def tables(study: ScoredSimulation) -> Iterator[TextTable]:
    scores, design = study.scores, study.spec.design
    effects = [term for term, value in design.truth.items() if value]
    of_models, of_terms = scores[scores["term"].isna()], scores[scores["term"].isin(effects)]
    curves = scores.loc[scores["measure"] == "rase", "term"]
    mse, gmse = (of_models.loc[of_models["measure"] == name, "value"].to_numpy() for name in ("mse", "gmse"))
    if np.array_equal(mse, gmse):  # as they are when the covariates have a mean of 0
        of_models = of_models[of_models["measure"] != "gmse"]
    of_effects = of_models[of_models["measure"].isin(list(OF_EFFECTS))]
    of_checks = of_models[of_models["measure"].isin(list(OF_CHECKS))]
    for caption, part, measures in [
        ("The selected model.", of_models, OF_MODELS),
        ("The adjusted effects and their tests.", of_effects, OF_EFFECTS),
        ("How often the checks reject at 5%.", of_checks, OF_CHECKS),
        ("The terms that have an effect.", of_terms, OF_TERMS),
        ("The curves, and the bands of the predictions.", scores[scores["term"].isin(curves)], OF_CURVES),
    ]:
        if len(part):
            yield _table(caption, part, measures)


def _table(caption: str, scores: pd.DataFrame, measures: Measures) -> TextTable:
    """A table of scores, with a row for each scenario, analysis and term, and a column for each measure."""
    shown = {name: style for name, style in measures.items() if (scores["measure"] == name).any()}
    labels = {
        "Rows": scores["rows"].map("{:,}".format),
        "Censored": scores["censoring"].map(lambda rate: f"{100 * rate:g}%", na_action="ignore"),
        "Analysis": scores["analysis"],
        "Term": scores["term"],
    }
    labels = {heading: column for heading, column in labels.items() if column.notna().any()}
    rows = []
    for keys, group in scores.groupby(list(labels.values()), sort=False):
        by_measure = group.set_index("measure").reindex(list(shown))
        cells = zip(by_measure["value"], by_measure["mc_error"], shown.values(), strict=True)
        texts = [(_text(value, style[1]), _text(error, style[1], "")) for value, error, style in cells]
        figures = [(f"{value} ", Faint(f"± {error}")) if error else value for value, error in texts]
        rows.append(Line(str(keys[0]), [*map(str, keys[1:]), *figures]))
    headings = [*labels, *(heading for heading, _ in shown.values())]
    return TextTable("", headings, rows, caption=caption, name_columns=len(labels), style="scores")


def _text(value: float, decimals: int | None, absent: str = ABSENT) -> str:
    if np.isnan(value):
        return absent
    if decimals is None:
        return f"{100 * value:.1f}"
    if decimals == 3 and (0 < abs(value) < 1e-4 or abs(value) > 1000):
        return number(value)
    return f"{value:.{decimals}f}".replace("-", "−")


def _model(design: Population) -> str:
    if design.error is None:
        return f"linear model with normal errors of standard deviation {design.sigma:g}"
    return family_words(design.error, true_hazard(design)).model


def _covariates(design: Population) -> Iterator[str]:
    if design.dataset is not None:
        yield f"those of the data set {design.dataset}, {'standardized' if design.standardize else 'centred'}"
    elif normal := [term for term in design.terms if term not in design.distributions]:
        correlated = f", with a correlation of {design.correlation:g} between neighbours"
        yield f"{listing(normal, 12)} standard normal{correlated if design.correlation else ''}"
    yield from (f"{name} {_distribution(law)}" for name, law in design.distributions.items())


def _distribution(distribution: Distribution) -> str:
    if distribution.uniform is None:
        return f"1 with probability {distribution.bernoulli:g}, or else 0"
    return "uniform from {:g} to {:g}".format(*distribution.uniform)


def _analysis(spec: SimulatedAnalysis) -> str:
    resampling, tuned = spec.resampling, f"{spec.penalty.name} by {spec.criterion}"
    replicates = f"{resampling.replicates} {resampling.method} replicates"
    source = replicates if resampling.replicates else "the formula"
    parts = [
        spec.estimator,
        *([family_words(spec.error).model] if spec.error else []),
        *(f"a {term.basis} for {term.of}" for term in spec.smooth),
        *(["the true terms alone"] if spec.oracle else []),
        *(["complete rows alone"] if spec.missing == "drop" else []),
        *(["multiple imputation"] if spec.missing == "impute" else []),
        *([f"a screen that keeps {spec.screen.keep}"] if spec.screen else []),
        "no penalty" if spec.penalty.name == "none" else tuned,
        f"{100 * resampling.level:g}% intervals from {source}",
    ]
    return ", ".join(parts)
