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
    """The tables `coefficients`, `typical_effects` and `curves`.

    `typical_effects` is None unless a product or a power makes some effect differ from its coefficient.
    """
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
    added = {name: values for study in findings for name, values in study.columns.items()}
    coefficients = tables.coefficient_table(encoder, fit.coefficients, known, draws, resampling, added)
    coefficients, at_typical = _with_sound_intervals(chain, coefficients, findings), None
    if encoder.derived and (typical := TypicalValues.of(encoder)).moves_any:
        kept = chain.coefficients[terms] != 0
        of_kept = (chain.positions[terms][kept], covariance[np.ix_(kept, kept)])
        known["se_formula"] = _errors_at(typical, known["se_formula"], *of_kept)
        added |= {name: values for study in findings for name, values in study.typical_columns.items()}
        table = tables.coefficient_table(
            encoder, typical.effects(fit.coefficients), known, typical.effects(draws), resampling, added
        )
        types = OPTIONAL_TABLES["typical_effects"]
        table = _with_sound_intervals(chain, table, findings)
        at_typical = table.assign(cause=None)[list(types)].astype(types)
    splines = ~chain.design.encoder.linear[terms]
    curves = curve_table(chain, fit.curve, covariance[np.ix_(splines, splines)], draws)
    return coefficients, at_typical, curves


def _errors_at(typical: TypicalValues, errors: Floats, terms: Integers, covariance: Floats) -> Floats:
    """The standard errors of the effects Cβ at typical values. Coefficients outside `terms` are 0."""
    _, in_contrasts, in_covariance = np.intersect1d(typical.positions, terms, return_indices=True)
    contrasts, errors = typical.contrasts[:, in_contrasts], errors.copy()
    block = covariance[np.ix_(in_covariance, in_covariance)]
    errors[typical.positions] = tables.standard_errors(contrasts @ block @ contrasts.T)
    return errors


def _with_sound_intervals(chain: Chain, table: pd.DataFrame, findings: Sequence[Findings]) -> pd.DataFrame:
    """Blank the intervals that a penalty alone decides. If Firth's fit is the model, use its intervals."""
    spec, is_one_fit = chain.spec, any("covariance" in study.tables for study in findings)
    if spec.initial == "firth" and spec.penalty.name == "none" and spec.screen is None and is_one_fit:
        return table.assign(lower=table["effect_lower"], upper=table["effect_upper"])
    undetermined = [name for study in findings for name in study.undetermined]
    if chain.separation is not None and spec.initial != "firth":
        undetermined += chain.separation.names(chain.design)
    if undetermined:
        table.loc[table["term"].isin(undetermined), ["se", "lower", "upper"]] = np.nan
    return table


def baseline_at_zero(chain: Chain, fit: FitWithBaseline) -> Baseline:
    """The baseline of a subject whose covariates are all 0.

    Under `periods` the fitted baseline is for centred covariates, and the shift to 0 differs by period. So
    each step of the cumulative hazard is shifted separately.
    """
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
    ends = (np.array([before, steps.transformation]) + offsets).clip(max=600)
    increments = cumulative_hazards(family, ends[1]) - cumulative_hazards(family, ends[0])
    by_stratum = np.split(increments, np.flatnonzero(opens)[1:])
    cumulative = np.concatenate([stratum.cumsum() for stratum in by_stratum])
    bounds = (1e-15, 700) if family.probit else (1e-300, None)  # where the inverse can be computed
    transformation = family.inverse(cumulative.clip(*bounds))
    return replace(steps, transformation=transformation, survival=np.exp(-cumulative))
