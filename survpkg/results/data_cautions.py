"""Warnings that the data alone give, before any fit."""

from collections.abc import Iterator

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.patients import Census, Patients
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import listing
from survpkg.numerics.quantiles import quantiles
from survpkg.outcomes.delayed_entry import about_early_risk_sets

FEW_EVENTS_PER_TERM = 10
FEW_ROWS = 5
# A knot needs this share of the patients beyond it, or half as many if the user placed it.
FEW_BEYOND_KNOT = 0.1
# Whole weights with a larger mean than this may well be sampling weights that were rounded.
LARGE_WEIGHT = 10


def about_cause(code: str) -> str:
    """How a warning about the model of the competing cause with this code starts."""
    return f"Competing code {code}: "


def about_data(design: Design, census: Census, spec: AnalysisSpec) -> Iterator[str]:
    overview, encoder = design.overview, design.encoder
    yield from overview.doubts
    if spec.variance is None and not overview.fractional_weights and overview.mean_weight > LARGE_WEIGHT:
        barred = [
            name
            for name, is_used in [
                ("Firth's penalty", spec.initial == "firth"),
                ("the odds rate's profile", spec.profile_odds_rate),
            ]
            if is_used
        ]
        remedy = f"{listing(barred)} can't serve those" if barred else "set variance: robust"
        yield (
            f"The weights in column {overview.roles['case_weights']!r} are whole numbers, so they were taken "
            f"to count {census.size:,.0f} patients. If they are sampling weights, the standard errors are "
            f"far too small: {remedy}. If they do count patients, set variance: model."
        )
    if dropped := overview.incomplete_rows:
        yield (
            f"Rows with missing values were left out: {dropped} of "
            f"{overview.rows_read - overview.copied_rows}. The results may be biased if those patients "
            "differ from the rest."
        )
    if rare := list(_rare_levels(design, spec.variance)):
        noun = "rows" if census.size == overview.rows else census.noun
        remedy = "Check the spelling, or merge such a level with another."
        yield f"Very few {noun} have {listing(rare)}. {remedy}"
    yield from _about_knots(design)
    if overview.enters_late:
        yield from about_early_risk_sets(
            design.outcome, design.counts(spec.variance), overview.hazard(spec.hazard)
        )
    if any(term.curve_bandwidth is not None for term in spec.smooth):
        yield "The curve's bandwidth was fixed. If it is too wide for the curve's bends, the bands miss them."
    if census.events < FEW_EVENTS_PER_TERM * len(encoder.terms):
        yield (
            f"There are {census.events:,.0f} {overview.counted} for {len(encoder.terms)} "
            f"{'coefficients' if encoder.curves else 'terms'}, fewer than {FEW_EVENTS_PER_TERM} for each. "
            f"Estimates{'' if spec.penalty.name == 'none' else ' and selection'} are less stable with so few."
        )


def _rare_levels(design: Design, variance: str | None) -> Iterator[str]:
    if not (factors := [covariate for covariate in design.encoder.covariates if covariate.levels]):
        return
    patients = Patients.of(design, variance)
    for factor in factors:
        counts = patients.by_level(factor.name, len(factor.levels))
        for level, count in zip(factor.levels, counts, strict=True):
            if count < FEW_ROWS:
                yield f"{factor.name}[{level}] (n = {count:.0f})"


def _about_knots(design: Design) -> Iterator[str]:
    """Warn of a spline that has few patients beyond an outer knot, and suggest better knots.

    The default knots are quantiles of the covariate's distinct values, so in a skewed covariate they lie out
    in the tail.
    """
    curves = (curve for curve in design.encoder.curves if len(curve.knots) > 2 and not curve.is_natural)
    for curve in {curve.of: curve for curve in curves}.values():
        values, inner = curve.on_knot_scale(design.values[curve.of]), curve.knots[1:-1]
        weights = design.covariate_weights * ~np.isnan(values)
        sides = {f"above {inner[-1]:.4g}": values > inner[-1], f"below {inner[0]:.4g}": values < inner[0]}
        shares = {name: weights @ rows / weights.sum() for name, rows in sides.items()}
        side = min(shares, key=shares.__getitem__)
        share = shares[side]
        if share >= min(FEW_BEYOND_KNOT / (1 + curve.fixed_knots), 1 / (3 * (len(inner) + 1))):
            continue
        even = quantiles(values, weights, (np.arange(len(inner)) + 1) / (len(inner) + 1))
        even = np.unique([float(f"{knot:.4g}") for knot in even])
        even = even[(curve.knots[0] < even) & (even < curve.knots[-1])]
        knots = f"[{', '.join(f'{knot:g}' for knot in even)}]" if len(even) else "0"
        yield (
            f"Only {share:.1%} of the patients have {curve.argument} {side}, where its curve has a knot. "
            "The curve can then bend by chance on that side, and be too stiff where the patients are. Try "
            f"knots: {knots}."
        )
