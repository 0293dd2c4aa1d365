"""Which model is checked, the pooling over imputations, and what a failed check tells the user to try."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from survpkg.basics.text import as_yaml
from survpkg.cohort.assembly.shaped import first_pieces
from survpkg.cohort.design import Design
from survpkg.cohort.identifiability import take_terms
from survpkg.cohort.patients import without_any_cuts
from survpkg.cohort.separation import Separation
from survpkg.cohort.splitting import joined
from survpkg.config.validation import EXTERNAL
from survpkg.document.numbers import p_is
from survpkg.errors import USER_ERRORS, InputError, listing
from survpkg.estimators.censoring import censoring_warnings
from survpkg.estimators.interface import Findings
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.censoring import BRIER
from survpkg.outcomes.ties import FEW_TIES
from survpkg.pipeline import INITIAL, PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.side_fits import side_models
from survpkg.pipeline.work import Work
from survpkg.studies.checks.influential import deciding_patients
from survpkg.studies.checks.remedies import remedies_for_change
from survpkg.studies.checks.score_tests import ALL, Checked, binned_residuals, check_fit
from survpkg.terms.typical import TypicalValues

# With fewer events for each term, or more terms, the kept terms are checked in place of them all.
LEAST_EVENTS_PER_TERM, MOST_TERMS = 2.5, 50
# The chance of a false alarm in each of: the global test, the tests of constancy, and those of linearity.
FALSE_ALARM = 0.05 / 3

Test = tuple[str, str, float, int, float]


def findings(chain: Chain) -> Findings:
    censoring = tuple(_about_censoring(chain))
    if (found := _checked(chain)) is None:
        return Findings(censoring)
    design, mean, tests = found
    failed = failed_tests(tests)
    real = _not_due_to_ties(chain, design, failed)
    warnings = list(_warnings(chain, design, real, mean.turns))
    if len(real) < len(failed):
        warnings.append("Some checks of the model fail only under Breslow's rule, and pass with ties: efron.")
    warnings += deciding_patients(chain, design, mean.influence)
    departures = list(_departures(design, chain.spec.variance, failed, mean))
    tables = {"assumptions": tests, "departures": departures}
    residuals = _residual_table(chain[PREPARE], design, mean, chain.spec.is_linear)
    return Findings(warnings=(*warnings, *censoring), tables=tables, residuals=residuals)


def _about_censoring(chain: Chain) -> Iterator[str]:
    """Warn if the censoring weights ignore a covariate. A validation's file is checked when it is read."""
    design, spec = chain.design, chain.spec
    is_scored = spec.validation is not None and spec.validation.splits != [EXTERNAL]
    if (weights := design.outcome.censoring_weights(spec.hazard)) is not None:
        yield from censoring_warnings(without_any_cuts(design), design.encoder, spec, weights)
    elif is_scored and not design.overview.has_entry and design.outcome.has_exact_times:
        yield from censoring_warnings(joined(design), design.encoder, spec, BRIER)


def _not_due_to_ties(chain: Chain, design: Design, failed: list[Test]) -> list[Test]:
    """The failed tests, less any that fail only under Breslow's rule for ties.

    That rule shrinks an effect most where ties are commonest, which looks like a change over time or a bend.
    """
    spec = chain.spec
    fails_under_breslow = failed and spec.ties == "breslow"
    if fails_under_breslow and design.outcome.tied_share(design.counts(spec.variance)) > FEW_TIES:
        with suppress(*USER_ERRORS):
            confirmed = {row[:2] for row in failed_tests(_check(chain, design, ties="efron")[2])}
            return [row for row in failed if row[:2] in confirmed]
    return failed


def failed_tests(tests: Sequence[Test]) -> list[Test]:
    """The tests that fail, with Bonferroni's correction among the terms."""
    counts = Counter(test for term, test, *_ in tests if term != ALL)
    return [row for row in tests if row[4] < FALSE_ALARM / (1 if row[0] == ALL else counts[row[1]])]


def _checked(chain: Chain) -> tuple[Design, Checked, list[Test]] | None:
    """Check the model of all the terms or else that of the kept terms. None if neither can be checked."""
    design, spec = chain.design, chain.spec
    overview = design.overview
    if not overview.has_table or overview.models_missingness or design.encoder.kernel is not None:
        return None
    terms = len(design.encoder.terms)
    if spec.screen is None and terms <= min(MOST_TERMS, chain.census.events / LEAST_EVENTS_PER_TERM):
        with suppress(*USER_ERRORS, np.linalg.LinAlgError):
            return _check(chain, design)
    if 0 < (kept := chain.coefficients != 0).sum() <= MOST_TERMS:
        with suppress(*USER_ERRORS, np.linalg.LinAlgError):
            return _check(chain, take_terms(design, kept)[0])
    return None


def _check(chain: Chain, design: Design, ties: str | None = None) -> tuple[Design, Checked, list[Test]]:
    """Check the unpenalized fit of a design, pooled over any imputations.

    If a level has no events, the fit has a ridge, which the tests correct for. A product is checked with its
    parts measured from their typical values, so that their zeros don't matter.
    """
    if design.why_no_full_fit is not None:
        raise InputError(design.why_no_full_fit)
    spec, estimator = chain.spec, chain.spec.quickest
    separation = chain.separation if design is chain.design else Separation.of(design, spec.error == "ph")
    initial = "unpenalized" if separation is None else "ridge"
    side = chain.variant(design, estimator=estimator, initial=initial, ties=ties or spec.ties)
    typical = TypicalValues.of(design.encoder, with_powers=False)
    is_same = design is chain.design and side.spec == spec
    if is_same and not (design.needs_imputing or typical.moves_any) and chain[INITIAL].failure is None:
        checks = iter([check_fit(chain.model, chain.initial.coefficients)])
    else:
        # The analysis's own fit is at or near the root, unless the terms differ.
        start = (
            np.nan_to_num(chain.initial.coefficients)
            if design is chain.design and not typical.moves_any and not spec.is_linear
            else None
        )
        checks = (check_fit(model, model.fit(start).coefficients) for model, _ in side_models(side, typical))
    total = next(checks)
    each_tests = [total.tests]
    averaged = [name for name in ("residuals", "influence", "over_time") if getattr(total, name) is not None]
    for check in checks:
        total = replace(total, **{name: getattr(total, name) + getattr(check, name) for name in averaged})
        each_tests.append(check.tests)
    if len(each_tests) > 1:
        total = replace(total, **{name: getattr(total, name) / len(each_tests) for name in averaged})
    tests = [
        (term, test, *_pooled([each[test, term][0] for each in each_tests if (test, term) in each], df))
        for (test, term), (_, df) in total.tests.items()
        if df
    ]
    return design, replace(total, influence=typical.coefficients(total.influence)), tests


def _pooled(chi_squares: Sequence[float], df: int) -> tuple[float, int, float]:
    """Pool the imputations' χ² into one test, by the rule of Li, Meng, Raghunathan and Rubin (1991)."""
    if (count := len(chi_squares)) == 1:
        return chi_squares[0], df, float(chdtrc(df, chi_squares[0]))
    extra = max((1 + 1 / count) * float(np.var(np.sqrt(chi_squares), ddof=1)), 1e-6)
    ratio = max(float(np.mean(chi_squares)) / df - (count + 1) / (count - 1) * extra, 0) / (1 + extra)
    return df * ratio, df, float(fdtrc(df, df ** (-3 / count) * (count - 1) * (1 + 1 / extra) ** 2, ratio))


def _warnings(chain: Chain, design: Design, failed: list[Test], turns: Floats | None) -> Iterator[str]:
    encoder = design.encoder
    if varying := sorted((row for row in failed if row[1] == "constant"), key=lambda row: row[4]):
        names = [row[0] for row in varying if row[0] != ALL]
        remedies = ", or ".join(remedies_for_change(chain, design, names, turns))
        subject = "The effects, taken together, change"
        subject = f"The effect of {listing(names)} changes" if names else subject
        is_cut = any(each.name in names or not names for each in encoder.periods)
        yield (
            f"{subject} over time ({p_is(varying[0][4])}), where the model takes each to be constant"
            f"{', or constant within its periods' * is_cut}. The estimates are then averages over the "
            "follow-up, and may mislead." + f" Try {remedies}." * bool(remedies)
        )
    if bent := sorted((row for row in failed if row[1] == "linear"), key=lambda row: row[4]):
        sources = {each.name: each.sources[0] for each in encoder.derived}
        columns = dict.fromkeys(sources.get(row[0], row[0]) for row in bent)
        curves = ", ".join(f"{{of: {as_yaml(name)}}}" for name in columns)
        yield (
            f"The effect of {listing(row[0] for row in bent)} is not a straight line "
            f"({p_is(bent[0][4])}). Try smooth: [{curves}], or a transform such as a log."
        )


def _departures(
    design: Design, variance: str | None, failed: list[Test], mean: Checked
) -> Iterator[tuple[object, ...]]:
    """The points for the plots of the terms that fail a test."""
    keys, terms = {row[:2] for row in failed}, design.encoder.terms
    for position, term in enumerate(terms):
        if term.linear and (term.covariate, "constant") in keys and mean.over_time is not None:
            points = mean.over_time[:, [0, 1 + position, 1 + len(terms) + position]]
            yield from ((term.name, "constant", *row) for row in points)
        if (term.name, "linear") in keys:
            points = binned_residuals(design, variance, position, mean.residuals)
            yield from ((term.name, "linear", *row) for row in points)


def _residual_table(prepared: Design, design: Design, mean: Checked, is_linear: bool) -> pd.DataFrame:
    """The residuals and influences of each of the user's rows, summed over the pieces of its follow-up."""
    links = design.links
    row = links.cut_from if links.piece_of is None else links.piece_of

    def by_row(values: Floats) -> Floats:
        return values if row is None else np.add.reduceat(values, np.flatnonzero(first_pieces(row)))

    residuals, names = by_row(mean.residuals), [f"influence_{name}" for name in design.encoder.names]
    identifiers = prepared.identifiers
    assert identifiers is not None
    if links.piece_of is not None:
        identifiers = identifiers[first_pieces(links.piece_of[design.first_pieces])]
    table = pd.DataFrame(by_row(mean.influence), identifiers.index, names, copy=False)
    if is_linear:
        table.insert(0, "residual", residuals)
    else:
        event = by_row(design.outcome.has_event.astype(np.float64))
        deviance = -2 * (residuals + event * np.log((event - residuals).clip(math.ulp(0))))
        table.insert(0, "deviance", np.sign(residuals) * np.sqrt(deviance.clip(0)))
        table.insert(0, "martingale", residuals)
    for name, column in identifiers.items():
        table.insert(0, name, column.array)
    return table


WORK: Work[None] = Work(findings=findings)
