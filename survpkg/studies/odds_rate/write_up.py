"""The figure of the odds rate's profile likelihood."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from survpkg.document.blocks import Figures, Part
from survpkg.document.drawing import KEPT, Image
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.hooks import WriteUp
from survpkg.studies.odds_rate.profile import RATES


def is_shown(fitted: FittedAnalysis) -> bool:
    return not fitted.results.odds_rate.empty


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    table, found = fitted.results.odds_rate, fitted.results.diagnostics
    lower, upper = found["odds_rate_lower"], found.get("odds_rate_upper", np.inf)

    def draw(axes: Axes) -> None:
        shown = table[table["odds_rate"] <= max(2 * upper, 2)]
        axes.plot(shown["odds_rate"], shown["log_likelihood"], ".-", color=KEPT)
        axes.axvspan(lower, min(upper, RATES[-1]), color=KEPT, alpha=0.12, linewidth=0)
        axes.set(xlabel="Odds rate (0: proportional hazards, 1: proportional odds)", ylabel="Log likelihood")

    end = f"{upper:.3g}" if upper < np.inf else f"over {RATES[-1]:g}"
    verdicts = [
        f"{'allow' if lower <= rate <= upper else 'speak against'} proportional {name} ({rate})"
        for rate, name in enumerate(["hazards", "odds"])
    ]
    caption = (
        f"With every term and no penalty, the likeliest odds rate is {found['odds_rate']:.3g} "
        f"({fitted.level} interval {lower:.3g} to {end}, shaded). The data {verdicts[0]}, and "
        f"{verdicts[1]}."
    )
    yield Image("odds_rate", "Profile likelihood of the odds rate", caption, draw)


WRITE_UP = WriteUp(
    is_shown=is_shown,
    figures=figures,
    page=lambda fitted, images: [Part("Which error family fits", [Figures(images)])],
)
