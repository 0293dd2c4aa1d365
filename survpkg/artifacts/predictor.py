"""predictor.parquet: what predictions need beside the baseline."""

import numpy as np
import pandas as pd

from survpkg.artifacts.storage import Artifact
from survpkg.config.analysis import AnalysisSpec
from survpkg.data.design import Overview
from survpkg.estimators.interface import Baseline
from survpkg.prediction.predictor import Predictor
from survpkg.results.predictions import Predictions
from survpkg.results.summary import Fit

COLUMNS = ("coefficients", "levels", "anchored")


def predictor_artifact(predictions: Predictions) -> Artifact:
    predictor = predictions.predictor
    table = pd.DataFrame({name: list(getattr(predictor, name)) for name in COLUMNS})
    details = {"terms": predictor.terms.tolist(), "nodes": predictor.nodes.tolist()}
    return Artifact("predictor", table, details | {"covariates": predictions.covariates})


def predictions_from(artifact: Artifact, fit: Fit, overview: Overview, spec: AnalysisSpec) -> Predictions:
    steps, details = fit.baseline, artifact.details
    stratum = pd.Index(overview.strata, dtype="str").get_indexer(pd.Index(steps["stratum"])).clip(0)
    time, transformation, survival = steps[["time", "transformation", "survival"]].to_numpy().T
    baseline = Baseline(stratum, time, transformation, survival, fit.intercept)
    coefficients, levels, anchored = (np.stack(artifact.table[name].tolist()) for name in COLUMNS)
    terms, nodes = np.array(details["terms"], np.int64), np.array(details["nodes"])
    predictor = Predictor(overview, spec.error, baseline, terms, coefficients, nodes, levels, anchored)
    return Predictions(predictor, details["covariates"], spec.resampling.level)
