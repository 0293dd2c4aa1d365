"""What the write-up says of each curve: its effect between two quartiles, and its tests."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from survpkg.document.blocks import Line, TextTable
from survpkg.document.labels import Labels
from survpkg.document.numbers import ABSENT, in_words, measurement, p_is, probability
from survpkg.numerics.bands import holds_a_line
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.methods import model_words
from survpkg.results.writing.table import with_interval
from survpkg.terms.kernels import KernelCurve
from survpkg.terms.splines import Curve
from survpkg.terms.typical import curve_conditions

# Each test, with its heading and what a small p-value speaks for.
TESTS = {
    "overall": ("p, overall", "any effect"),
    "constant": ("p, not constant", "a change in the effect"),
    "linear": ("p, not linear", "a departure from a straight line"),
}


def curve_sentences(fitted: FittedAnalysis) -> Iterator[str]:
    measure = (model_words(fitted).ratio or "coefficient").lower()
    for curve in fitted.encoder.all_curves:
        if (row := _effect(fitted, curve)) is None:
            yield from verdict(fitted, curve)
            continue
        stand_in = " These figures are of a cubic spline in its place." * isinstance(curve, KernelCurve)
        yield (
            f"The effect of {fitted.labels.term(curve.name)} was fitted as a "
            f"curve{_tested(fitted, curve)}. "
            f"Its adjusted {measure} {row[0]} was {row[1]}.{stand_in}"
        )


def curves_table(fitted: FittedAnalysis) -> TextTable | None:
    found = {
        curve.name: (curve, row) for curve in fitted.encoder.all_curves if (row := _effect(fitted, curve))
    }
    if not found:
        return None
    tests = [test for test in TESTS if test in set(fitted.results.curve_tests["test"])]
    lines = [
        Line(
            f"{fitted.labels.term(name)}, {row[0]}",
            [row[1], *(probability(_chances(fitted, curve).get(test, math.nan)) for test in tests)],
        )
        for name, (curve, row) in found.items()
    ]
    note = (
        "A curve has no one effect, so its row gives the effect at the stated values, and its figure the "
        "rest. "
        "The p-values are of Wald's tests, and don't allow for the number of tests."
    )
    if fitted.encoder.kernel is not None:
        note += (
            f" For {fitted.labels.term(fitted.encoder.kernel.name)}, a cubic spline stands in for the kernel."
        )
    measure = f"{model_words(fitted).ratio or 'Coefficient'} ({fitted.level} CI)"
    headings = ["Curve", "Adjusted", *(TESTS[test][0] for test in tests)]
    return TextTable(f"{measure} and tests of each curve", headings, lines, note)


def verdict(fitted: FittedAnalysis, curve: Curve | KernelCurve) -> Iterator[str]:
    """Which lines fit in the curve's band, and whether a curve is needed: by its tests, if it has any."""
    table, tested = fitted.results.curves[fitted.results.curves["term"] == curve.name], _tested(fitted, curve)
    for fact, conclusion in _by_band(curve, table, fitted.labels):
        yield f"{fact}." if tested else f"{fact}, so {conclusion}."
    if tested:
        subject = (
            "The tests of a cubic spline in its place" if isinstance(curve, KernelCurve) else "Its tests"
        )
        yield f"{subject} give {tested[2:-1]}."


def where_it_holds(fitted: FittedAnalysis, curve: Curve | KernelCurve) -> str:
    """Empty, unless products or varying coefficients make it hold at some values alone."""
    multiplier = curve.multiplier if isinstance(curve, Curve) else None
    return fitted.labels.values(curve_conditions(fitted.encoder, curve.of, multiplier))


def _effect(fitted: FittedAnalysis, curve: Curve | KernelCurve) -> tuple[str, str] | None:
    """What its row compares, and the effect with its interval."""
    table, of = fitted.results.curve_effects, fitted.labels.column(curve.of)
    for row in table[table["term"] == curve.name].to_dict("records"):
        x, reference = (measurement(row[key]) for key in ("x", "reference"))
        compared = f"at {of} {x}" if reference == ABSENT else f"for {x} vs {reference}"
        ends = (row["effect"], row["lower"], row["upper"])
        return f"{compared} {where_it_holds(fitted, curve)}".strip(), with_interval(
            ends, model_words(fitted).ratio is not None
        )
    return None


def _chances(fitted: FittedAnalysis, curve: Curve | KernelCurve) -> dict[str, float]:
    own = fitted.results.curve_tests[fitted.results.curve_tests["term"] == curve.name]
    return dict(zip(own["test"], own["p_value"], strict=True))


def _tested(fitted: FittedAnalysis, curve: Curve | KernelCurve) -> str:
    tests = [f"{p_is(chance)} for {TESTS[test][1]}" for test, chance in _chances(fitted, curve).items()]
    return f" ({in_words(tests)})" if tests else ""


def _by_band(curve: Curve | KernelCurve, table: pd.DataFrame, labels: Labels) -> Iterator[tuple[str, str]]:
    x, lower, upper = table[["x", "simultaneous_lower", "simultaneous_upper"]].to_numpy().T
    if not np.isfinite([lower, upper]).all():
        return
    band = f"in the band of the whole curve for {labels.term(curve.name)}"
    if lower.max() <= upper.min():
        yield f"A flat line fits {band}", f"the data don't prove a change with {labels.column(curve.of)}"
    elif holds_a_line(x, lower, upper):
        yield f"A straight line fits {band}", "the data don't prove that a curve is needed"
    else:
        yield f"No straight line fits {band}", "a curve is needed"
