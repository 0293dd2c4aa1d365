"""Whether the bands of a fit's predictions hold the truth."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survpkg.config.population import EVENT
from survpkg.estimators.families import family_of
from survpkg.prediction.laws import Transformed
from survpkg.results.fitted import FittedAnalysis
from survpkg.studies.simulation.sampling import Sampler, true_predictor

NAME = "(predictions)"
PATIENTS = 25


def score_predictions(sampler: Sampler, fitted: FittedAnalysis, frame: pd.DataFrame) -> dict[str, Any]:
    """For the first complete rows: survival at the quartiles of the population's event times, or the mean."""
    population, patients = sampler.population, frame.dropna()[:PATIENTS]
    columns = {str(name): own.to_numpy() for name, own in patients.items()}
    predictor = true_predictor(population, sampler.covariates, columns)[:, None]
    times, kind = np.array(sampler.quartiles), "survival"
    if EVENT not in fitted.overview.roles:
        times, kind, truth = times[:0], "response", predictor
    elif population.sigma is not None:
        truth = ndtr((predictor - times) / population.sigma)
    else:
        truth = Transformed(family_of(population.error)).survival_at(predictor + np.array(sampler.levels))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a time past a small follow-up
        table = fitted.results.predict(patients, times).filter(like=kind)
    estimate, lower, upper = table.to_numpy().reshape(len(patients), -1, 3).transpose(2, 0, 1)
    covered = (lower <= truth) & (truth <= upper)
    return {"term": NAME, "rase": np.sqrt(np.mean((estimate - truth) ** 2)), "pointwise": covered.mean()}
