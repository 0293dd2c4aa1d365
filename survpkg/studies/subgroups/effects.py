"""Where a product holds a treatment: its effect in each subgroup, by the fit of all the terms."""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from survpkg.cohort.design import Design
from survpkg.estimators.interface import Findings
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quantiles import interpolated_quantiles
from survpkg.numerics.significance import margin
from survpkg.pipeline import INITIAL
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.wald import effective_events
from survpkg.pipeline.work import Work
from survpkg.terms.variables import Variable

FEW_VALUES = 6


def subgroup_effects(chain: Chain) -> Iterator[tuple[object, ...]]:
    """A treatment is a part with two values, or one that is `unpenalized` if there is such a part."""
    design, spec, fit = chain.design, chain.spec, chain[INITIAL]
    if (
        spec.screen is not None
        or spec.initial != "unpenalized"
        or fit.failure is not None
        or chain.separation
    ):
        return
    encoder, timed = design.encoder, {each.name for each in design.encoder.periods}
    variables = {variable.name: variable for variable in encoder.covariates}
    for product in (each for each in encoder.derived if len(each.parts) == len(each.sources) == 2):
        chosen = [part.column for part in product.parts if part.column in spec.unpenalized]
        for treatment, by in permutations(variables[name] for name in product.sources):
            arms = _levels(design, spec.variance, treatment)
            is_treatment = treatment.name in chosen if chosen else len(arms) == 2
            if (
                is_treatment
                and (treatment.levels or len(arms) == 2)
                and timed.isdisjoint([treatment.name, product.name])
            ):
                control = treatment.reference or next(iter(arms))
                for arm in (arm for arm in arms if arm != control):
                    for level, value in _levels(design, spec.variance, by).items():
                        treated, untreated = (
                            _mean_terms(design, {treatment.name: arms[own], by.name: value})
                            for own in (arm, control)
                        )
                        name = f"{treatment.name}: {arm} vs {control}"
                        yield name, by.name, level, *_effect(chain, treated - untreated)


def _effect(chain: Chain, contrast: Floats) -> tuple[float, float, float, float]:
    """With the adjusted effects' corrections. Its degrees of freedom are the fewest of the terms in it."""
    fit, spec = chain[INITIAL], chain.spec
    effect, variance = float(contrast @ fit.coefficients), float(contrast @ fit.covariance @ contrast)
    se = math.sqrt(variance * (1 + len(contrast) / effective_events(chain.design, spec.variance)))
    is_in = np.abs(contrast) > 1e-9 * chain.scale
    degrees = np.inf if fit.degrees is None else fit.degrees[is_in].min(initial=np.inf)
    half = float(margin(np.array([se]), np.array([degrees]), spec.resampling.level)[0])
    return effect, se, effect - half, effect + half


def _levels(design: Design, variance: str | None, variable: Variable) -> dict[str, float]:
    """A factor's levels, a number's few values, or else its quartiles."""
    if variable.levels:
        return {level: float(code) for code, level in enumerate(variable.levels)}
    filled = ~np.isnan(design.values[variable.name]) & (design.covariate_weights > 0)
    values = design.values[variable.name][filled]
    if len(shown := np.unique(values)) > FEW_VALUES:
        shown = interpolated_quantiles(values, design.counts(variance)[filled], [0.25, 0.5, 0.75])
    return {f"{value:.6g}": value for value in shown.tolist()}


def _mean_terms(design: Design, fixed: dict[str, float]) -> np.ndarray:
    """Of the patients, had they all these values. Other products with the treatment are averaged so."""
    weights = design.covariate_weights
    values = {**design.values, **{name: np.full(len(weights), value) for name, value in fixed.items()}}
    matrix = design.encoder.encode(values, len(weights))
    return weights @ np.nan_to_num(matrix) / (weights @ ~np.isnan(matrix)).clip(1e-300)


def findings(chain: Chain) -> Findings:
    return Findings(
        tables={"subgroups": list(subgroup_effects(chain))} if chain.design.encoder.derived else {}
    )


WORK: Work[None] = Work(findings=findings)
