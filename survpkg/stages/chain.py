"""Every stage in turn, in memory."""

import pandas as pd

from survpkg.config.analysis import AnalysisSpec
from survpkg.config.dataset import DesignSpec
from survpkg.data.design import Overview
from survpkg.data.preparation import prepare
from survpkg.models.base import Model
from survpkg.models.estimators import build_model
from survpkg.results.summary import Summary
from survpkg.stages.checks import check
from survpkg.stages.fitting import compute_weights, fit_initial, select, trace_path
from survpkg.stages.resampling import resample
from survpkg.stages.summary import summarise


def analyse(frame: pd.DataFrame, roles: DesignSpec, spec: AnalysisSpec, seed: int) -> Summary:
    spec = spec.with_defaults_for(roles, seed)
    design = prepare(frame, roles, spec.smooth)
    check(design, spec)
    return run_chain(build_model(design, spec), design.overview, spec, seed)


def run_chain(model: Model, overview: Overview, spec: AnalysisSpec, seed: int) -> Summary:
    initial = fit_initial(model, overview, spec)
    weights = compute_weights(initial, overview, spec)
    path = trace_path(model, overview, initial, weights, spec, spec.plug_in)
    numbers = range(1, spec.resampling.replicates + 1)
    return summarise(
        model=model,
        overview=overview,
        initial=initial,
        weights=weights,
        path=path,
        selection=select(path, spec),
        replicates=resample(model, overview, initial, spec, seed, numbers, spec.resampling.method),
        spec=spec,
    )
