"""The order in which a factor's terms are shown, and the step of a covariate that varies little."""

import pandas as pd

from survpkg.basics.level_order import shown_order
from survpkg.document.numbers import MOST_ROWS
from survpkg.results.fitted import FittedAnalysis
from survpkg.terms.term import Term


def levels_shown(fitted: FittedAnalysis, covariate: str) -> list[str]:
    """A factor's levels in the order in which they are shown. Any other covariate has none."""
    levels = fitted.variables[covariate].levels if covariate in fitted.variables else {}
    return shown_order(levels, covariate, fitted.overview.assembly.ordered)


def with_levels_in_order(fitted: FittedAnalysis, effects: pd.DataFrame) -> pd.DataFrame:
    """The table of effects, with each factor's rows in the order in which its levels are shown."""
    if len(effects) > MOST_ROWS:  # so many are sorted by their p-values
        return effects
    order, positions = list(range(len(effects))), {term: k for k, term in enumerate(effects["term"])}
    for factor in fitted.encoder.covariates:
        terms = (f"{factor.name}[{level}]" for level in levels_shown(fitted, factor.name))
        rows = [positions[term] for term in terms if term in positions]
        for place, row in zip(sorted(rows), rows, strict=True):
            order[place] = row
    return effects.iloc[order]


def reference_follows(fitted: FittedAnalysis, covariate: str, reference: str) -> list[str]:
    """The levels that are shown before a factor's reference. There are none unless numbers order them."""
    levels = levels_shown(fitted, covariate)
    stored = list(fitted.variables[covariate].levels) if covariate in fitted.variables else []
    before = levels[: levels.index(reference)] if levels != stored and reference in levels else []
    return [level for level in before if f"{covariate}[{level}]" in fitted.effects["term"].tolist()]


def is_narrow(fitted: FittedAnalysis, term: Term) -> bool:
    """Whether the term is a column that spans less than one unit, so that no two patients differ by one."""
    span = fitted.variables[term.covariate].span if term.covariate in fitted.variables else None
    return span is not None and span[1] - span[0] < 1
