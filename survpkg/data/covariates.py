"""Turning covariates into terms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survpkg.arrays import Flags, Floats
from survpkg.data.columns import Factor, as_factor, as_numbers, holds_numbers
from survpkg.data.design import Term
from survpkg.errors import InputError, quoted, suggestion

# Text that is a number in some spelling: 12, 1,5, <5, 3e-2, 12 mg, 4%.
NUMBER_LIKE = r"[<>≤≥~=]*\s*[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?(%| \D+)?"

# Past this many levels, a factor with a new level in most rows is taken for an identifier.
FEW_LEVELS = 10


def encode(
    covariates: pd.DataFrame, references: Mapping[str, str], weights: Floats
) -> tuple[list[Term], list[Floats]]:
    """The terms and their columns. A factor gets a 0/1 term for each level but its reference.

    An empty cell becomes NaN, and a term's scale is that of its other rows.
    """
    terms, columns = [], []
    for covariate in covariates.columns:
        column = covariates[covariate]
        present = ~pd.isna(column.array)
        observed = slice(None) if present.all() else present  # a slice copies nothing
        column = (column if present.all() else column[present]).infer_objects()
        reference = references.get(covariate)
        if reference is None and _is_numeric(column):
            values = {covariate: as_numbers(column)}
            _require_variation(covariate, bool(np.ptp(values[covariate])))
        else:
            factor = as_factor(column)
            reference = _check_factor(covariate, factor, reference)
            values = {
                f"{covariate}[{level}]": (factor.codes == code).astype(np.float64)
                for code, level in enumerate(factor.levels)
                if level != reference
            }
        for name, term_values in values.items():
            terms.append(make_term(name, covariate, term_values, weights[observed], reference))
            columns.append(term_values if present.all() else _with_gaps(term_values, present))
    return terms, columns


def make_term(
    name: str, covariate: str, values: Floats, weights: Floats, reference: str | None = None
) -> Term:
    scale = _standard_deviation(values, weights)
    return Term(name, covariate, scale, _gap(values), int(np.count_nonzero(values)), reference)


def _with_gaps(values: Floats, present: Flags) -> Floats:
    column = np.full(len(present), np.nan)
    column[present] = values
    return column


def _is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers, even if stray text among them made it a text column."""
    if holds_numbers(column) or column.dtype.kind in "mM":
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return bool(column.astype(str).str.strip().str.fullmatch(NUMBER_LIKE).mean() > 0.5)


def _check_factor(covariate: str, factor: Factor, reference: str | None) -> str:
    """Check a factor and return its reference level."""
    levels = factor.levels
    _require_variation(covariate, len(levels) > 1)
    if len(levels) > max(FEW_LEVELS, len(factor.codes) / 2):
        raise InputError(
            f"column {covariate!r} has {len(levels)} different values in {len(factor.codes)} rows "
            f"({quoted(levels, limit=3)}), so it looks like an identifier. Leave it out of covariates."
        )
    if reference is not None and reference not in levels:
        raise InputError(
            f"categorical.{covariate}: no row has the level {reference!r}. {suggestion(reference, levels)}"
        )
    return levels[0] if reference is None else reference


def _require_variation(covariate: str, varies: bool) -> None:
    if not varies:
        raise InputError(f"column {covariate!r} is constant in the rows used. Leave it out of covariates.")


def _standard_deviation(values: Floats, weights: Floats) -> float:
    total = weights.sum()
    centred = values - (values * weights).sum() / total
    return float(np.sqrt((centred**2 * weights).sum() / total))


def _gap(values: Floats) -> float | None:
    low, high = values.min(), values.max()
    return float(high - low) if ((values == low) | (values == high)).all() else None
