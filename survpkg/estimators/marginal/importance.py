"""`integration: {importance: B}`: the sampler (9) of Lu and Zhang, for one stratum.

The steps v are drawn once, from their distribution at β = 0, and the likelihood ratio is averaged over them.
Far from 0 few draws count, which biases the estimates toward 0.
"""

import numpy as np
from scipy.special import ndtri_exp, softmax

from survpkg.estimators.families import Family
from survpkg.estimators.marginal.ranks import OfStrata, Ranks
from survpkg.estimators.transformation.hazards import log_likelihood_at
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_bare


class Sampler:
    """The log likelihood of one stratum as a function of η, which must be centred as in the paper."""

    def __init__(self, family: Family, ranks: Ranks, draws: int, generator: np.random.Generator):
        self._family, self._ranks, rows = family, ranks, len(ranks.subjects)
        deaths = np.diff(ranks.first_step)
        gone = np.repeat(ranks.first_subject[:-1] - ranks.first_step[:-1], deaths) + np.arange(deaths.sum())
        at_risk = rows - gone
        # At β = 0, Λ(v) moves from one event to the next by an exponential gap over the number at risk.
        cumulative = np.cumsum(generator.standard_exponential((draws, len(at_risk))) / at_risk, axis=1)
        # The probit's Λ⁻¹ in `Family` takes one value at a time, which is too slow for so many.
        self._steps = -ndtri_exp(-cumulative) if family.probit else family.inverse(cumulative)
        log_integrand, _, _ = _sum_draws(family, ranks, self._steps, np.zeros(rows))
        self._log_density = log_integrand + np.log(at_risk).sum()

    def __call__(self, predictor: Floats) -> OfStrata:
        log_ratios, first, second = self._log_ratios(predictor)
        # scipy's logsumexp would cost more than all the rest for a small stratum.
        largest = log_ratios.max()
        ratios = np.exp(log_ratios - largest)
        shares = ratios / ratios.sum()

        def derivatives(matrix: Floats) -> tuple[Floats, Floats]:
            deviations = (first - shares @ first) @ matrix
            variance = (deviations.T * shares) @ deviations
            return shares @ first, _upward(-(matrix.T * (shares @ second)) @ matrix - variance)

        return OfStrata(largest + np.log(ratios.mean()), derivatives)

    def effective_size(self, predictor: Floats) -> float:
        """How many equally weighted draws would be as precise."""
        return float(1 / np.sum(softmax(self._log_ratios(predictor)[0]) ** 2))

    def _log_ratios(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        logs, first, second = _sum_draws(self._family, self._ranks, self._steps, predictor)
        return logs - self._log_density, first, second


def _upward(information: Floats) -> Floats:
    """The information with negative eigenvalues made positive, so that Newton steps go uphill.

    The log of an average over draws need not be concave.
    """
    if not np.isfinite(information).all():
        return information
    values, vectors = np.linalg.eigh(information)
    return (vectors * np.abs(values)) @ vectors.T if (values < 0).any() else information


def _sum_draws(
    family: Family, ranks: Ranks, steps: Floats, predictor: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each draw: the log integrand, and its first and second derivative in each subject's η."""
    logs = np.zeros(len(steps))
    first, second = np.zeros((len(steps), len(predictor))), np.zeros((len(steps), len(predictor)))
    _add_draws(family, ranks, steps, predictor, logs, first, second)
    return logs, first, second


@compiled_bare
def _add_draws(
    family: Family,
    ranks: Ranks,
    steps: Floats,
    predictor: Floats,
    logs: Floats,
    first: Floats,
    second: Floats,
) -> None:
    for draw in range(len(steps)):
        for time in range(len(ranks.first_step) - 1):
            end = ranks.first_step[time + 1]
            deaths = end - ranks.first_step[time]
            for i in range(ranks.first_subject[time], ranks.first_subject[time + 1]):
                event = i < ranks.first_subject[time] + deaths
                shared = deaths if event else 1
                for k in range(end - shared, end):
                    value, slope, curvature = log_likelihood_at(family, steps[draw, k] + predictor[i], event)
                    logs[draw] += value / shared
                    first[draw, i] += slope / shared
                    second[draw, i] += curvature / shared
