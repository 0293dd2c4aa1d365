"""Warnings that the data alone give, before any fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survpkg.cohort.design import Design
from survpkg.cohort.patients import Census, Patients
from survpkg.config.analysis import AnalysisSpec
from survpkg.errors import listing
from survpkg.numerics.quantiles import quantiles
from survpkg.outcomes.kaplan_meier import weight_at_risk
from survpkg.outcomes.risk_sets import build_risk_sets

FEW_EVENTS_PER_TERM = 10
FEW_ROWS = 5
# A knot needs this share of the patients beyond it, or half as many if the user placed it.
FEW_BEYOND_KNOT = 0.1
# A risk set is tiny if it is below this size, and later grows so many times over.
FEW_AT_RISK, GROWTH = 10, 4
# Whole weights with a larger mean than this may well be sampling weights that were rounded.
LARGE_WEIGHT = 10


def about_data(design: Design, census: Census, spec: AnalysisSpec) -> Iterator[str]:
    overview, encoder = design.overview, design.encoder
    yield from overview.doubts
    if spec.variance is None and not overview.fractional_weights and overview.mean_weight > LARGE_WEIGHT:
        yield (
            f"The weights in column {overview.roles['case_weights']!r} are whole numbers, so they were "
            f"taken to count {census.size:,.0f} patients. If they are sampling "
            "weights, the standard errors are far too small: set variance: robust. If they do count "
            "patients, set variance: model."
        )
    if dropped := overview.incomplete_rows:
        yield (
            f"Rows with missing values were left out: {dropped} of "
            f"{overview.rows_read - overview.copied_rows}. The results may be biased if those patients "
            "differ from the rest."
        )
    if rare := list(_rare_levels(design, spec.variance)):
        noun = "rows" if census.size == overview.rows else census.noun
        yield (
            f"Very few {noun} have {listing(rare)}. Check the spelling, or merge such a level with another."
        )
    yield from _about_knots(design)
    yield from _about_early_risk_sets(design, spec.variance)
    if any(term.curve_bandwidth is not None for term in spec.smooth):
        yield "The curve's bandwidth was fixed. If it is too wide for the curve's bends, the bands miss them."
    if census.events < FEW_EVENTS_PER_TERM * len(encoder.terms):
        yield (
            f"There are {census.events:,.0f} {overview.counted} for {len(encoder.terms)} "
            f"{'coefficients' if encoder.curves else 'terms'}, fewer than {FEW_EVENTS_PER_TERM} for each. "
            f"Estimates{'' if spec.penalty.name == 'none' else ' and selection'} are less stable with so few."
        )


def _rare_levels(design: Design, variance: str | None) -> Iterator[str]:
    if not (factors := [each for each in design.encoder.covariates if each.levels]):
        return
    patients = Patients.of(design, variance)
    for each in factors:
        for level, count in zip(each.levels, patients.by_level(each.name, len(each.levels)), strict=True):
            if count < FEW_ROWS:
                yield f"{each.name}[{level}] (n = {count:.0f})"


def _about_knots(design: Design) -> Iterator[str]:
    """The knots are quantiles of a covariate's distinct values, which in a skewed one lie out in the tail."""
    for curve in {curve.of: curve for curve in design.encoder.curves if len(curve.knots) > 2}.values():
        values, inner = design.values[curve.of], curve.knots[1:-1]
        weights = design.covariate_weights * ~np.isnan(values)
        sides = {f"above {inner[-1]:.4g}": values > inner[-1], f"below {inner[0]:.4g}": values < inner[0]}
        side, share = min(
            ((name, weights @ rows / weights.sum()) for name, rows in sides.items()), key=lambda own: own[1]
        )
        if share >= min(FEW_BEYOND_KNOT / (1 + curve.fixed_knots), 1 / (3 * (len(inner) + 1))):
            continue
        even = quantiles(values, weights, (np.arange(len(inner)) + 1) / (len(inner) + 1))
        even = np.unique([float(f"{knot:.4g}") for knot in even])
        even = even[(curve.knots[0] < even) & (even < curve.knots[-1])]
        knots = f"[{', '.join(f'{knot:g}' for knot in even)}]" if len(even) else "0"
        yield (
            f"Only {share:.1%} of the patients have {curve.of} {side}, where its curve has a knot. The curve "
            "can then bend by chance on that side, and be too stiff where the patients are. Try knots: "
            f"{knots}."
        )


def _about_early_risk_sets(design: Design, variance: str | None) -> Iterator[str]:
    """With delayed entry, an event among the first few to enter takes a large share of the curve for good."""
    if "entry" not in design.overview.roles:
        return
    risk = build_risk_sets(design.outcome.of_any_cause())
    at_risk = pd.Series(weight_at_risk(risk, design.counts(variance)[risk.rows]))
    most_later = at_risk[::-1].groupby(risk.stratum[::-1]).cummax()[::-1]
    if len(
        tiny := np.flatnonzero(
            (at_risk < FEW_AT_RISK) & (most_later >= GROWTH * at_risk.clip(lower=FEW_ROWS))
        )
    ):
        first = tiny[at_risk[tiny].argmin()]
        start = risk.time[tiny].max()
        yield (
            f"At the event at time {risk.time[first]:g} only {at_risk[first]:.0f} "
            f"{'patient was' if round(at_risk[first]) == 1 else 'patients were'} at risk, though up to "
            f"{most_later[first]:,.0f} are later on. So small a risk set makes the observed curve and the "
            "predictions unreliable from then on, and often far too low. The effects suffer little. Start "
            "the "
            f"analysis after time {start:g}, or predict for those who are event-free then, with "
            f"given={start:g}."
        )
