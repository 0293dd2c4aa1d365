"""The plain twin of the sweep: every sum over every risk set, written out. It shares no code with survpkg."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_ndtr
from scipy.stats import norm


def family(error):
    """Λ and λ."""
    if error == "ph":
        return np.exp, np.exp
    if error == "probit":
        return lambda x: -log_ndtr(-x), lambda x: np.exp(norm.logpdf(x) - log_ndtr(-x))
    rate = 1 if error == "po" else error["odds_rate"]
    return lambda x: np.logaddexp(0, x + np.log(rate)) / rate, lambda x: expit(x + np.log(rate)) / rate


def solve_level(cumulative, predictor, weights, target):
    def excess(h):
        return weights @ cumulative(predictor + h) - target

    low, high = -predictor.max() - 60, -predictor.max()
    while excess(high) < 0:
        high += 1 + (high + predictor.max()) / 2
    return brentq(excess, low, high, xtol=1e-15, rtol=1e-15, maxiter=500)


def equations(error, frame, matrix, coefficients):
    """H, U, A, V and W. `frame` has the columns entry, time, event, stratum and weight."""
    cumulative, hazard = family(error)
    entry, time, event, stratum, weights = (
        frame[column].to_numpy() for column in ("entry", "time", "event", "stratum", "weight")
    )
    predictor, (rows, terms) = matrix @ coefficients, matrix.shape
    transformation, score, influence = [], np.zeros(terms), np.zeros((rows, terms))
    slope, variance = np.zeros((terms, terms)), np.zeros((terms, terms))

    for group in np.unique(stratum):
        steps, previous, previous_derivative = [], -np.inf, np.zeros(terms)
        for now in np.unique(time[event & (stratum == group)]):
            at_risk = (stratum == group) & (entry < now) & (now <= time)
            z, w, eta, dies = (
                matrix[at_risk],
                weights[at_risk],
                predictor[at_risk],
                (event & (time == now))[at_risk],
            )
            h = solve_level(cumulative, eta, w, w @ cumulative(eta + previous) + w @ dies)
            rise = cumulative(eta + h) - cumulative(eta + previous)
            after, before = w * hazard(eta + h), w * hazard(eta + previous) if steps else 0 * w
            derivative = (before @ z + before.sum() * previous_derivative - after @ z) / after.sum()
            score += (w * (dies - rise)) @ z
            slope += (z.T * after) @ (z + derivative) - (z.T * before) @ (z + previous_derivative)
            steps.append((at_risk, dies, rise, before, after))
            transformation.append(previous := h)
            previous_derivative = derivative

        carry = np.zeros(terms)
        for at_risk, dies, rise, before, after in reversed(steps):
            z = matrix[at_risk]
            centre = (after @ z - carry) / after.sum()
            carry = before @ (z - centre)
            variance += ((z - centre).T * (weights[at_risk] * rise)) @ (z - centre)
            influence[at_risk] += (z - centre) * (dies - rise)[:, None]

    return SimpleNamespace(
        transformation=np.array(transformation),
        score=score,
        slope=slope,
        variance=variance,
        influence=influence,
    )
