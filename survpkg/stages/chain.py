"""Every stage in turn, in memory."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import DesignSpec
from survpkg.data.design import Design, Overview
from survpkg.data.preparation import prepare
from survpkg.data.subjects import prepare_held_out
from survpkg.errors import located
from survpkg.estimators.interface import RateProfile
from survpkg.reading.files import read_file
from survpkg.results.accuracy import HeldOut
from survpkg.results.summary import Summary
from survpkg.stages.checks import check
from survpkg.stages.fitting import fit_initial, profile_rate
from survpkg.stages.problem import Problem
from survpkg.stages.resampling import resample
from survpkg.stages.summary import summarise
from survpkg.stages.tuning import choose
from survpkg.stages.validation import validate


def analyse(frame: pd.DataFrame, roles: DesignSpec, spec: AnalysisSpec, seed: int) -> Summary:
    spec = spec.with_defaults_for(roles, seed)
    design, plan = prepare(frame, roles, spec.smooth), spec.validation
    check(design, spec)
    other = read_held_out(roles, spec, design.overview)
    splits = [validate(design, other, spec, plan, seed, k + 1) for k in range(plan.splits)] if plan else []
    profile = profile_rate(design, spec, spec.resampling.level) if spec.profile_odds_rate else None
    return run_chain(Problem.of(design, spec), spec, seed, splits, profile)


def read_held_out(roles: DesignSpec, spec: AnalysisSpec, fitted: Overview) -> Design | None:
    """The validation's own file, if it has one."""
    if spec.validation is None or spec.validation.path is None:
        return None
    with located(f"validation.path ({spec.validation.path})"):
        table = read_file(Path(spec.validation.path), spec.validation)
        other = prepare_held_out(table.frame, roles, spec.smooth, fitted)
    doubts = tuple(f"In {spec.validation.path}: {doubt}" for doubt in other.overview.doubts)
    return replace(other, overview=replace(other.overview, doubts=doubts))


def run_chain(
    problem: Problem,
    spec: AnalysisSpec,
    seed: int,
    splits: Sequence[HeldOut] = (),
    profile: RateProfile | None = None,
) -> Summary:
    initial = fit_initial(problem.model, problem.overview, spec)
    choice, numbers = choose(problem, initial, spec, seed), range(1, spec.resampling.replicates + 1)
    replicates = resample(problem, choice, spec, seed, numbers, spec.resampling.method)
    return summarise(problem, choice, replicates, splits, profile, spec)
