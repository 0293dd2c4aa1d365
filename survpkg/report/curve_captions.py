"""What a curve shows, and whether a straight line would do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survpkg.data.curves import Curve, KernelCurve
from survpkg.inference.bands import holds_a_line
from survpkg.report.table import number


def curve_caption(curve: Curve | KernelCurve, table: pd.DataFrame, level: str) -> str:
    """`table` holds this curve's rows of `Fit.curves`."""
    bands = (
        f"The inner band is a {level} interval at each point, and the outer one for the whole curve at once. "
        "The marks below show where there are patients."
    )
    bandwidths = _bandwidths(curve, table) if isinstance(curve, KernelCurve) else ()
    return " ".join([_subject(curve), bands, *_verdict(curve, table), *bandwidths])


def _subject(curve: Curve | KernelCurve) -> str:
    if isinstance(curve, KernelCurve) or curve.by is None:
        return f"The effect of {curve.of}, relative to its average over the patients."
    relative = "" if curve.means is None else ", relative to its average, which another curve holds"
    return (
        f"The effect of {curve.by} (per unit, or against the reference level) at each {curve.of}{relative}."
    )


def _verdict(curve: Curve | KernelCurve, table: pd.DataFrame) -> Iterator[str]:
    x, lower, upper = table[["x", "simultaneous_lower", "simultaneous_upper"]].to_numpy().T
    if not np.isfinite([lower, upper]).all():
        return
    if lower.max() <= upper.min():
        yield f"A flat line fits in the outer band, so the data don't prove a change with {curve.of}."
    elif holds_a_line(x, lower, upper):
        yield "A straight line fits in the outer band, so the data don't prove that a curve is needed."
    else:
        yield "No straight line fits in the outer band, so a curve is needed."


def _bandwidths(curve: KernelCurve, table: pd.DataFrame) -> Iterator[str]:
    least, most = table["curve_bandwidth"].min(), table["curve_bandwidth"].max()
    widened = f" (up to {number(most)} where events are few)" if number(most) != number(least) else ""
    yield (
        f"In units of {curve.of}, the bandwidth is {number(least)} for this curve{widened}, and at least "
        f"{number(table['bandwidth'].min())} for the coefficients."
    )
