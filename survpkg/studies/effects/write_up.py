"""How the effects were found, in words, and the volcano plot of a wide table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from survpkg.document.blocks import Block, Faint, Line, Part, TextTable
from survpkg.document.drawing import DROPPED, GUIDE, KEPT, Image, label
from survpkg.document.numbers import MOST_ROWS, number, probability
from survpkg.estimators.leverage import is_sandwich
from survpkg.inference.full_fit import allows_for_dispersion, has_plain_intervals
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.hooks import WriteUp

NAMED_POINTS = 5
# Of the terms that aren't discoveries, the plot shows this many with the least p-values, and as many others.
MOST_POINTS = 1000


def closing_methods(fitted: FittedAnalysis) -> Iterator[str]:
    results, has_terms = fitted.results, fitted.results.coefficients["effect"].notna().any()
    if not has_terms and results.curve_tests.empty:
        return
    is_firth = fitted.spec.initial == "firth" and "outcome_predictors" not in results.diagnostics
    if "outcome_predictors" in results.diagnostics:
        others = "candidates" if fitted.selects else "terms"
        yield (
            f"Each adjusted effect came from double selection among all the {others} (Belloni et al., "
            "2014): an unpenalized fit of the term beside those that predict the outcome and those that "
            "predict the term."
        )
    elif fitted.selects and is_firth:
        yield "The adjusted effects came from one fit of all the candidates with Firth's penalty alone."
    elif fitted.selects:
        yield "The adjusted effects came from one unpenalized fit of all the candidates."
    elif "borrowed_ridge" in results.diagnostics:
        yield "The adjusted effects were the limits of the fit with no ridge."
    if is_firth:
        source = "the profile of the penalized likelihood"
        yield f"The adjusted effects' intervals and p-values came from {source}."
    elif has_plain_intervals(fitted.spec, fitted.overview):
        yield "The adjusted effects had Wald intervals."
    else:
        is_double = "outcome_predictors" in results.diagnostics
        allows = is_double and allows_for_dispersion(fitted.spec, fitted.overview)
        also = " and for any overdispersion of the martingale residuals" * allows
        yield f"The adjusted effects had Wald intervals, widened for the number of terms fitted{also}."
    if is_sandwich(fitted.overview, fitted.spec) and fitted.overview.has_table:
        yield (
            "Their sandwich variance was corrected for its small-sample bias, with degrees of freedom from "
            "the design (Bell and McCaffrey, 2002)."
        )
    if len(results.curve_tests):
        stand_in = ", with a cubic spline in place of the kernel" if fitted.encoder.kernel else ""
        yield f"Each curve was tested for any effect and for linearity by Wald's test{stand_in}."
    if has_terms and fitted.is_searched.any():
        rate = f"{100 * fitted.spec.inference.fdr:g}% (Benjamini and Hochberg, 1995)"
        terms = "other terms" if fitted.spec.exposure else "terms"
        yield f"The {terms}' p-values were corrected for a false discovery rate of {rate}."


def joint_tests(fitted: FittedAnalysis) -> pd.DataFrame:
    """The factors' joint tests that the page has room for, at typical values if a factor is in a product."""
    table, conditions = fitted.results.joint_tests, fitted.typical.conditions
    if fitted.encoder.derived and table["typical_p_value"].notna().any():
        table = table.assign(chi_square=table["typical_chi_square"], p_value=table["typical_p_value"])
    conditional = [term for term in fitted.encoder.terms if term.name in conditions]
    where = {term.covariate: fitted.where(term.name) for term in conditional}
    table = table.assign(at=[where.get(name, "") for name in table["covariate"]])
    return table.nsmallest(MOST_ROWS, "p_value").sort_index()


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    table = fitted.effects
    if len(table) > MOST_ROWS and table["q_value"].notna().any():
        steps = [term.gap or term.scale for term in fitted.encoder.linear_terms]
        table = table.assign(x=table["effect"] * steps, y=-np.log10(table["p_value"].clip(lower=1e-300)))
        table = table.dropna(subset="effect").sort_values("p_value", kind="stable")
        caption = (
            f"The adjusted effect and the p-value of {len(table):,} terms, of which "
            f"{table['discovery'].sum():,} are discoveries, in blue. Among so many terms, some small "
            "p-values are due to chance."
        )
        first = table["discovery"].sum() + MOST_POINTS
        if len(table) > first + MOST_POINTS:
            table = pd.concat([table[:first], table[first :: len(table) // MOST_POINTS]])
            caption += " The crowd at the bottom is thinned."
        names = [label(fitted.labels.term(name)) for name in table["term"][table["discovery"]][:NAMED_POINTS]]
        draw = partial(_draw_volcano, table=table[["x", "y", "discovery"]], names=names)
        yield Image("volcano", "Volcano plot", caption, draw, is_main=True)


def _draw_volcano(axes: Axes, table: pd.DataFrame, names: list[str]) -> None:
    """The volcano plot. `names` are those of the first few discoveries."""
    others, discoveries = table[~table["discovery"]], table[table["discovery"]]
    for points, colour, size in [(others, DROPPED, 2), (discoveries, KEPT, 4.5)]:
        axes.plot(points["x"], points["y"], "o", color=colour, markersize=size, markeredgewidth=0)
    for name, x, y in zip(names, discoveries["x"], discoveries["y"], strict=False):
        side, shift = ("right", -5) if x > 0 else ("left", 5)
        axes.annotate(name, (x, y), (shift, 0), "data", "offset points", ha=side, va="center", size=8)
    axes.axvline(0, color=GUIDE, linewidth=0.7, zorder=0)
    axes.set(xlabel="Coefficient, per standard deviation", ylabel="−log₁₀ p")


def page(fitted: FittedAnalysis, _: Sequence[Image]) -> Iterator[Block]:
    for table in tables(fitted):
        yield Part(table.title, [replace(table, title="")])


def tables(fitted: FittedAnalysis) -> Iterator[TextTable]:
    lines = []
    for test in joint_tests(fitted).to_dict("records"):
        name = fitted.labels.term(test["covariate"])
        cells = [number(test["chi_square"]), str(test["df"]), probability(test["p_value"])]
        lines.append(Line((f"{name} ", Faint(test["at"])) if test["at"] else name, cells))
    if lines:
        caption = (
            "Whether its levels differ at all, adjusted for the other terms. Its own reference level makes "
            "no difference to this test. These p-values don't allow for the number of tests."
        )
        headings = ["Covariate", "χ²", "Degrees of freedom", "p-value"]
        yield TextTable("Each category as a whole", headings, lines, caption=caption, style="scores joint")


WRITE_UP = WriteUp(closing_methods=closing_methods, figures=figures, tables=tables, page=page)
