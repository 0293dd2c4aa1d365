"""The chosen fit as tables: its coefficients, its effects at typical values, its curves and its baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.estimators.families import family_of
from survpkg.estimators.interface import Baseline, Findings
from survpkg.numerics.arrays import Floats, Integers
from survpkg.pipeline import INITIAL, PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.perturbation import Replicate
from survpkg.pipeline.predicting import FitWithBaseline
from survpkg.results import OPTIONAL_TABLES, tables
from survpkg.results.curves import curve_table
from survpkg.results.formulas import formula_errors
from survpkg.terms.typical import TypicalValues


def estimate_tables(
    chain: Chain, fit: FitWithBaseline, replicates: Sequence[Replicate], findings: Sequence[Findings]
) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame]:
    """`coefficients`, `typical_effects` if they differ from those, and `curves`."""
    encoder, resampling = chain[PREPARE].encoder, chain.spec.resampling
    errors, terms, covariance = formula_errors(chain)
    draws = np.array([replicate.coefficients for replicate in replicates if replicate.failure is None])
    draws = draws.reshape(-1, len(encoder.terms) + len(fit.nodes))
    columns = {
        "initial": chain[INITIAL].coefficients,
        "initial_se": tables.standard_errors(chain[INITIAL].covariance),
        **errors,
    }
    known = {name: chain.widened(values, np.nan) for name, values in columns.items()}
    added = {name: values for own in findings for name, values in own.columns.items()}
    coefficients = tables.coefficient_table(encoder, fit.coefficients, known, draws, resampling, added)
    coefficients, at_typical = _with_sound_intervals(chain, coefficients, findings), None
    if encoder.derived and (typical := TypicalValues.of(encoder)).moves_any:
        kept = chain.coefficients[terms] != 0
        of_kept = (chain.positions[terms][kept], covariance[np.ix_(kept, kept)])
        known["se_formula"] = _errors_at(typical, known["se_formula"], *of_kept)
        added |= {name: values for own in findings for name, values in own.typical_columns.items()}
        table = tables.coefficient_table(
            encoder, typical.effects(fit.coefficients), known, typical.effects(draws), resampling, added
        )
        types = OPTIONAL_TABLES["typical_effects"]
        at_typical = (
            _with_sound_intervals(chain, table, findings).assign(cause=None)[list(types)].astype(types)
        )
    splines = ~chain.design.encoder.linear[terms]
    return (
        coefficients,
        at_typical,
        curve_table(chain, fit.curve, covariance[np.ix_(splines, splines)], draws),
    )


def _errors_at(typical: TypicalValues, errors: Floats, terms: Integers, covariance: Floats) -> Floats:
    """The standard errors of Cβ, from the covariance of some terms. The others are fixed at 0."""
    _, own, theirs = np.intersect1d(typical.positions, terms, return_indices=True)
    contrasts, errors = typical.contrasts[:, own], errors.copy()
    errors[typical.positions] = tables.standard_errors(
        contrasts @ covariance[np.ix_(theirs, theirs)] @ contrasts.T
    )
    return errors


def _with_sound_intervals(chain: Chain, table: pd.DataFrame, findings: Sequence[Findings]) -> pd.DataFrame:
    """Less any interval that a penalty alone decides, and with Firth's own where that is the whole fit."""
    spec, is_one_fit = chain.spec, any("covariance" in own.tables for own in findings)
    if spec.initial == "firth" and spec.penalty.name == "none" and spec.screen is None and is_one_fit:
        return table.assign(lower=table["effect_lower"], upper=table["effect_upper"])
    undetermined = [name for own in findings for name in own.undetermined]
    if chain.separation is not None and spec.initial != "firth":
        undetermined += chain.separation.names(chain.design)
    if undetermined:
        table.loc[table["term"].isin(undetermined), ["se", "lower", "upper"]] = np.nan
    return table


def baseline_at_zero(chain: Chain, fit: FitWithBaseline) -> Baseline:
    """Of a subject whose covariates are all 0. Under `periods` the fit's own is for centred ones."""
    encoder, steps = chain[PREPARE].encoder, fit.baseline
    if not encoder.periods:
        return steps
    from survpkg.estimators.transformation.hazards import cumulative_hazards  # brings in numba

    family, opens = family_of(chain.spec.error), np.diff(steps.stratum, prepend=-1) != 0
    just_before = np.nextafter(steps.time, -np.inf).clip(0)
    offsets = np.zeros(len(steps.time))
    for term, shift in zip(encoder.terms, encoder.centres * fit.coefficients, strict=True):
        offsets -= shift * term.holds_from(just_before)
    before = np.where(opens, -np.inf, np.roll(steps.transformation, 1))
    after, earlier = (
        cumulative_hazards(family, (own + offsets).clip(max=600)) for own in (steps.transformation, before)
    )
    cumulative = np.concatenate(
        [own.cumsum() for own in np.split(after - earlier, np.flatnonzero(opens)[1:])]
    )
    bounds = (1e-15, 700) if family.probit else (1e-300, None)  # between which its inverse can be computed
    return replace(
        steps, transformation=family.inverse(cumulative.clip(*bounds)), survival=np.exp(-cumulative)
    )
