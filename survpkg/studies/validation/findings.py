"""Gathering the splits and the resamples of every scheme into the tables and warnings of a validation."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from survpkg.cohort.splitting import joined
from survpkg.config.validation import APPARENT, BOOTSTRAP, BY, FOLDS, HOLDOUT, SCHEMES
from survpkg.estimators.interface import Findings
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.prediction.predictor import Predictor
from survpkg.studies.validation import RESAMPLES, STAGE
from survpkg.studies.validation.accuracy import Row, scheme_tables
from survpkg.studies.validation.adequacy import instability, sample_size
from survpkg.studies.validation.centres import centre_tables
from survpkg.studies.validation.held_out import Failure, HeldOut, scoring_times
from survpkg.studies.validation.resamples import Resample
from survpkg.studies.validation.scores import Performance

# The bootstrap leaves too much of the optimism in if there are fewer events than this for each candidate
# term, or if it takes away more than this share of the concordance's gain over chance.
EVENTS_PER_TERM, MOST_OPTIMISM = 10, 0.2
# If more of the resamples fail than this, those that are left are no fair sample.
MOST_FAILURES = 0.5
# What the splits of a scheme that has several are called.
SPLITS = {FOLDS: "folds", BY: "centres"}


def findings(chain: Chain) -> Findings:
    plan, level = chain.spec.validation, chain.spec.resampling.level
    assert plan is not None
    tables, notes, failed = defaultdict[str, list[Row]](list), list[str](), dict[str, float]()
    everything, concordances = [each for part in chain.each(STAGE) for each in part], []
    for scheme in SCHEMES:
        tried = [each for each in everything if each.scheme == (APPARENT if scheme == BOOTSTRAP else scheme)]
        splits, failures = (
            [each for each in tried if isinstance(each, HeldOut)],
            [each for each in tried if isinstance(each, Failure)],
        )
        if failures and scheme != BOOTSTRAP:
            notes.append(_about_failures(scheme, failures, len(tried), len(set(plan.splits))))
            failed |= {f"failed_{SPLITS[scheme]}": len(failures)} if splits else {}
        if not splits:
            continue
        others = [each.other for each in splits if each.other is not None]
        ours, theirs = (
            Performance.of(splits, plan.thresholds, level),
            Performance.of(others, plan.thresholds, level) if others else None,
        )
        if scheme == BOOTSTRAP:
            resamples = [each for part in chain.each(RESAMPLES) for each in part]
            good = [each for each in resamples if each.failure is None]
            notes += _about_resamples(resamples)
            failed |= {"failed_resamples": len(resamples) - len(good)} if len(good) < len(resamples) else {}
            if len(good) < (1 - MOST_FAILURES) * len(resamples):
                continue
            apparent, ours = ours, ours.corrected(_mean([each.optimism for each in good]))
            notes += _about_overfitting(chain, apparent, ours)
            theirs = theirs and theirs.corrected(_mean([each.other_optimism for each in good]))
        notes += splits[0].doubts
        found = scheme_tables(scheme, splits, ours, theirs, plan.thresholds, level)
        for name, rows in {**found, **(centre_tables(splits, level) if scheme == BY else {})}.items():
            tables[name] += rows
        concordances += [ours.scores["concordance", None].value] * (scheme != APPARENT)
    known = [value for value in concordances if not np.isnan(value)]
    overview = chain[PREPARE].overview  # Riley's criteria count events whose times are known
    if (
        known
        and "time" in overview.roles
        and overview.outcome.has_exact_times
        and (time := _main_time(chain)) is not None
    ):
        tables["sample_size"] = list(sample_size(chain, known[0], time))
    return Findings(tuple(notes), failed, {name: rows for name, rows in tables.items() if rows})


def of_predictor(chain: Chain, predictor: Predictor) -> Findings:
    if not predictor.replicates or (time := _main_time(chain)) is None:
        return Findings()
    return Findings(tables={"instability": list(instability(chain, predictor, time))})


def _main_time(chain: Chain) -> float | None:
    """The last of the times that are scored and lie within the follow-up."""
    assert chain.spec.validation is not None
    outcome = joined(chain[PREPARE]).outcome
    times = scoring_times(outcome, chain.spec.validation.times)
    return max(times[times <= outcome.span()[1]].tolist(), default=None)


def _mean(vectors: Sequence[Floats]) -> Floats:
    """The mean of each measure over the resamples that have it. One that most of them lack is NaN."""
    with warnings.catch_warnings(action="ignore"):  # of a measure that none has
        return np.where(np.isnan(vectors).mean(axis=0) > MOST_FAILURES, np.nan, np.nanmean(vectors, axis=0))


def _about_failures(scheme: str, failures: Sequence[Failure], tried: int, schemes: int) -> str:
    if len(failures) < tried:
        return (
            f"The fit failed in {len(failures)} of the {tried} {SPLITS[scheme]}, so the validation leaves "
            f"their patients out, and may flatter the model. In the first of them, {failures[0].cause}"
        )
    which = "" if schemes == 1 else f" of the scheme {BOOTSTRAP if scheme == APPARENT else scheme}"
    fit = "the fit without the held-out patients" if scheme in (FOLDS, HOLDOUT, BY) else "the fit"
    return f"There is no validation{which}, as {fit} failed: {failures[0].cause}"


def _about_resamples(resamples: Sequence[Resample]) -> Iterator[str]:
    if causes := [each.failure for each in resamples if each.failure is not None]:
        is_lost = len(causes) > MOST_FAILURES * len(resamples)
        outcome = "so there is no correction for optimism" if is_lost else "which were left out"
        yield (
            f"The fit failed in {len(causes)} of the {len(resamples)} bootstrap resamples, {outcome}. In the "
            f"first of them, {causes[0]}"
        )


def _about_overfitting(chain: Chain, apparent: Performance, corrected: Performance) -> Iterator[str]:
    terms, events = len(chain[PREPARE].encoder.terms), chain.census.events
    before, after = (each.scores["concordance", None].value - 0.5 for each in (apparent, corrected))
    if events < EVENTS_PER_TERM * terms:
        cause = f"With {events:,.0f} events for {terms:,} terms"
    elif after < (1 - MOST_OPTIMISM) * before:
        cause = "For a model that is this overfitted"
    else:
        return
    yield (
        f"{cause}, the bootstrap can be too kind: it removes only part of the optimism, and its intervals "
        "are too narrow. Go by folds: 10."
    )
