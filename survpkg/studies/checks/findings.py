"""Which model is checked, the pooling over imputations, and what a failed check tells the user to try."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from survpkg.basics.text import as_yaml
from survpkg.catalog import quickest
from survpkg.cohort.design import Design
from survpkg.cohort.identifiability import take_terms
from survpkg.cohort.separation import Separation
from survpkg.cohort.splitting import joined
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
from survpkg.studies.checks.score_tests import ALL, Checked, binned_residuals, check_fit
from survpkg.terms.typical import TypicalValues

# With fewer events for each term, or more terms, the kept terms are checked in place of them all.
LEAST_EVENTS_PER_TERM, MOST_TERMS = 2.5, 50
# Each of three gets this chance of a false alarm: the global test, those of constancy, and those of
# linearity.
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
    return Findings(
        warnings=(*warnings, *censoring),
        tables={
            "assumptions": tests,
            "departures": list(_departures(design, chain.spec.variance, failed, mean)),
        },
        residuals=_residual_table(chain[PREPARE], design, mean),
    )


def _about_censoring(chain: Chain) -> Iterator[str]:
    """A validation's own file is checked when it is read."""
    design, spec = chain.design, chain.spec
    is_scored = spec.validation is not None and spec.validation.path is None
    if (weights := design.outcome.censoring_weights(spec.hazard)) is not None:
        yield from censoring_warnings(design, design.encoder, spec, weights)
    elif is_scored and "entry" not in design.overview.roles:
        yield from censoring_warnings(joined(design), design.encoder, spec, BRIER)


def _not_due_to_ties(chain: Chain, design: Design, failed: list[Test]) -> list[Test]:
    """Breslow's rule shrinks an effect most where ties are most, which looks like a change or a bend."""
    spec = chain.spec
    if (
        failed
        and spec.ties == "breslow"
        and design.outcome.tied_share(design.counts(spec.variance)) > FEW_TIES
    ):
        with suppress(*USER_ERRORS):
            confirmed = {row[:2] for row in failed_tests(_check(chain, design, ties="efron")[2])}
            return [row for row in failed if row[:2] in confirmed]
    return failed


def failed_tests(tests: Sequence[Test]) -> list[Test]:
    """By Bonferroni's rule among the terms."""
    counts = {
        kind: sum(test == kind and term != ALL for term, test, *_ in tests) for kind in ("constant", "linear")
    }
    return [row for row in tests if row[4] < FALSE_ALARM / (1 if row[0] == ALL else counts[row[1]])]


def _checked(chain: Chain) -> tuple[Design, Checked, list[Test]] | None:
    design, spec = chain.design, chain.spec
    if (
        not design.overview.has_table
        or design.overview.models_missingness
        or design.encoder.kernel is not None
    ):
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
    """Of the unpenalized fit. If a level has no events, the fit has a ridge, which the tests correct for.

    A product is checked with its parts measured from their typical values, so that their zeros don't matter.
    """
    if design.why_no_full_fit is not None:
        raise InputError(design.why_no_full_fit)
    spec, estimator = chain.spec, quickest(chain.spec.estimator)
    separation = chain.separation if design is chain.design else Separation.of(design, spec.error == "ph")
    initial = "unpenalized" if separation is None else "ridge"
    side = chain.variant(design, estimator=estimator, initial=initial, ties=ties or spec.ties)
    typical = TypicalValues.of(design.encoder, with_powers=False)
    is_same = design is chain.design and side.spec == spec
    if is_same and not (design.needs_imputing or typical.moves_any) and chain[INITIAL].failure is None:
        checks = iter([check_fit(chain.model, chain.initial.coefficients)])
    else:
        checks = (check_fit(model, model.fit().coefficients) for model, _ in side_models(side, typical))
    total, each_ones = next(checks), []
    averaged = [name for name in ("residuals", "influence", "over_time") if getattr(total, name) is not None]
    for check in checks:
        total = replace(total, **{name: getattr(total, name) + getattr(check, name) for name in averaged})
        each_ones.append(check.tests)
    if each_ones:
        total = replace(total, **{name: getattr(total, name) / (len(each_ones) + 1) for name in averaged})
    tests = [
        (
            term,
            test,
            *_pooled([chi_square, *(own[test, term][0] for own in each_ones if (test, term) in own)], df),
        )
        for (test, term), (chi_square, df) in total.tests.items()
        if df
    ]
    return design, replace(total, influence=typical.coefficients(total.influence)), tests


def _pooled(chi_squares: Sequence[float], df: int) -> tuple[float, int, float]:
    """The rule of Li, Meng, Raghunathan and Rubin (1991) for the χ² of each imputation."""
    if (count := len(chi_squares)) == 1:
        return chi_squares[0], df, float(chdtrc(df, chi_squares[0]))
    extra = max((1 + 1 / count) * float(np.var(np.sqrt(chi_squares), ddof=1)), 1e-6)
    ratio = max(float(np.mean(chi_squares)) / df - (count + 1) / (count - 1) * extra, 0) / (1 + extra)
    return df * ratio, df, float(fdtrc(df, df ** (-3 / count) * (count - 1) * (1 + 1 / extra) ** 2, ratio))


def _warnings(chain: Chain, design: Design, failed: list[Test], turns: Floats | None) -> Iterator[str]:
    spec, encoder, variables = (
        chain.spec,
        design.encoder,
        {each.name: each for each in design.encoder.covariates},
    )
    if varying := sorted((row for row in failed if row[1] == "constant"), key=lambda row: row[4]):
        names, remedies = [row[0] for row in varying if row[0] != ALL], []
        other = "po" if spec.error == "ph" else "ph"
        remedies.append(f"another family, such as error: {other}")
        linear = {term.covariate: term for term in encoder.linear_terms}
        if (worst := next((name for name in names if name in linear), None)) is not None:
            if turns is not None and spec.hazard is None and linear[worst].window is None:
                cut = min(
                    turns[encoder.terms.index(linear[worst])],
                    design.outcome.event_quantiles(design.weights, [0.9])[0],
                )
                remedies.append(f"periods: {{{as_yaml(worst)}: [{float(f'{cut:.2g}'):g}]}}")
            if worst in variables and linear[worst].gap is not None:
                remedies.append(f"strata: {as_yaml(worst)} in place of that covariate")
        subject = (
            f"The effect of {listing(names)} changes" if names else "The effects, taken together, change"
        )
        yield (
            f"{subject} over time (p = {varying[0][4]:.2g}), where the model takes each to be constant. The "
            f"estimates are then averages over the follow-up, and may mislead. Try {', or '.join(remedies)}."
        )
    if bent := sorted((row for row in failed if row[1] == "linear"), key=lambda row: row[4]):
        sources = {each.name: each.sources[0] for each in encoder.derived}
        curves = ", ".join(
            f"{{of: {as_yaml(name)}}}" for name in dict.fromkeys(sources.get(row[0], row[0]) for row in bent)
        )
        yield (
            f"The effect of {listing(row[0] for row in bent)} is not a straight line (p = "
            f"{bent[0][4]:.2g}). Try smooth: [{curves}], or a transform such as a log."
        )


def _departures(
    design: Design, variance: str | None, failed: list[Test], mean: Checked
) -> Iterator[tuple[object, ...]]:
    """For the plots of the terms that fail."""
    keys, terms = {row[:2] for row in failed}, design.encoder.terms
    for position, term in enumerate(terms):
        if term.linear and (term.covariate, "constant") in keys and mean.over_time is not None:
            yield from (
                (term.name, "constant", *row)
                for row in mean.over_time[:, [0, 1 + position, 1 + len(terms) + position]]
            )
        if (term.name, "linear") in keys:
            yield from (
                (term.name, "linear", *row)
                for row in binned_residuals(design, variance, position, mean.residuals)
            )


def _residual_table(prepared: Design, design: Design, mean: Checked) -> pd.DataFrame:
    """A row for each of the user's, whose periods are added up."""

    def by_row(values: Floats) -> Floats:
        if design.links.cut_from is None:
            return values
        return np.add.reduceat(values, np.arange(len(values))[design.first_pieces])

    residuals, names = by_row(mean.residuals), [f"influence_{name}" for name in design.encoder.names]
    assert prepared.identifiers is not None
    table = pd.DataFrame(by_row(mean.influence), prepared.identifiers.index, names, copy=False)
    if mean.over_time is None:
        table.insert(0, "residual", residuals)
    else:
        event = by_row(design.outcome.has_event.astype(np.float64))
        deviance = -2 * (residuals + event * np.log((event - residuals).clip(math.ulp(0))))
        table.insert(0, "deviance", np.sign(residuals) * np.sqrt(deviance.clip(0)))
        table.insert(0, "martingale", residuals)
    for name, column in prepared.identifiers.items():
        table.insert(0, name, column.array)
    return table


WORK: Work[None] = Work(findings=findings)
