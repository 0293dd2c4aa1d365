"""One split of a validation: the whole chain on some rows, and its predictions for the others."""

from dataclasses import replace

import numpy as np

from survpkg.config.analysis import ChainSpec
from survpkg.config.validation import Validation
from survpkg.data.design import Design
from survpkg.data.splits import VALIDATION, assign_folds, hold_out
from survpkg.data.subjects import Subjects
from survpkg.data.subsets import take_rows
from survpkg.errors import located
from survpkg.numerics.arrays import Flags, Floats
from survpkg.results.accuracy import HeldOut
from survpkg.stages.fitting import fit_initial
from survpkg.stages.predicting import Completed, build_predictor
from survpkg.stages.problem import Problem
from survpkg.stages.tuning import choose


def validate(
    design: Design, other: Design | None, spec: ChainSpec, plan: Validation, seed: int, split: int
) -> HeldOut:
    """The split with this number, from 1. `other` is the held-out file, if there is one."""
    held = held_out_rows(design, plan, seed, split)
    with located(f"validation, in split {split} of {plan.splits}"):
        problem = Problem.of(design, spec, None if held is None else ~held)
        choice = choose(problem, fit_initial(problem.model, problem.overview, spec), spec, seed)
        predictor = build_predictor(problem, Completed.of(problem, choice.initial, choice.coefficients), spec)
    if held is not None:
        other = replace(
            take_rows(design, held), cluster=None if design.cluster is None else design.cluster[held]
        )
    assert other is not None
    assert problem.design is not None
    subjects, times = Subjects.of(other, predictor.terms), scoring_times(design, plan)
    fitted, risk = predictor.risk(Subjects.of(problem.design, predictor.terms)), predictor.risk(subjects)
    median = np.quantile(fitted, 0.5, weights=problem.design.weights, method="inverted_cdf")
    return HeldOut(
        outcome=other.outcome,
        weights=other.weights,
        cluster=other.cluster,
        risk=risk,
        high_risk=risk > median,
        times=times,
        survival=predictor.survival(subjects, times),
        terms=int(np.count_nonzero(choice.coefficients[problem.overview.linear])),
        left_out=other.overview.rows_read - other.overview.rows if held is None else 0,
        doubts=other.overview.doubts if held is None else (),
    )


def held_out_rows(design: Design, plan: Validation, seed: int, split: int) -> Flags | None:
    with located("validation"):
        if plan.folds is not None:
            return assign_folds(design, plan.folds, seed, VALIDATION) == split - 1
        return None if plan.holdout is None else hold_out(design, plan.holdout, seed)


def scoring_times(design: Design, plan: Validation) -> Floats:
    """By default the quartiles of the event times, rounded. Under delayed entry no curve is scored."""
    if design.outcome.entry is not None:
        return np.empty(0)
    quartiles = np.quantile(design.outcome.time[design.outcome.event], [0.25, 0.5, 0.75])
    return np.unique(plan.times or [float(f"{time:.3g}") for time in quartiles])
