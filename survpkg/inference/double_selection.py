"""The effect of each covariate among too many for one fit (Belloni, Chernozhukov and Hansen, 2014).

A covariate is fitted, without a penalty, beside two small sets of other terms: those that predict the
outcome, and those that predict the covariate itself. A term that is in neither has too little to do with both
to confound it. Both sets are chosen by forward steps, which never see the covariate's link with the outcome.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import cast

import numpy as np

from survpkg.basics.progress import with_progress
from survpkg.cohort.design import Design
from survpkg.cohort.patients import uncut
from survpkg.cohort.separation import Separation
from survpkg.errors import ConvergenceError, InputError
from survpkg.estimators.interface import Estimate, ManyFits, sample_size
from survpkg.inference.curves import add_curves
from survpkg.inference.neighbours import LEFT, find_neighbours, unit_columns
from survpkg.numerics.arrays import Floats
from survpkg.numerics.newton import REMEDIES
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.side_fits import FullFit, side_models, with_gaps
from survpkg.pipeline.wald import Effects, covariates_of, effective_events
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues

# A step must add this many times log(terms) to the χ². At 2, noise seldom gets in, but real confounders are
# missed too often; well below that, the terms that get in by chance cost power.
CHARGE = 1.7
# Each set has at most one term for this many events.
EVENTS_PER_TERM = 10
# Covariates go in blocks of this many, so that the number of jobs changes no result.
BLOCK = 128


class DoubleSelection:
    """Double selection in one design, for which the terms that predict the outcome are chosen once."""

    def __init__(self, chain: Chain, typical: TypicalValues | None = None):
        """With `typical`, the effects are those at these values."""
        design = uncut(chain[PREPARE] if typical is None else chain[PREPARE].recentred(typical))[0]
        self.chain = chain.variant(design, estimator=chain.spec.quickest, initial="unpenalized")
        spec = self.chain.spec
        encoder, self.design = design.encoder, design
        self.events, self.covariates = effective_events(design, spec.variance), covariates_of(encoder)
        self.per_term = 0 if spec.fits_intervals else 1 / self.events  # how much each term widens a variance
        self.always = np.flatnonzero(~encoder.linear).tolist()  # the splines
        self.parts = encoder.parts_of_products()  # a product and its parts are fitted together
        if typical is not None:  # and so are a column's powers
            for part, power in typical.positions[np.argwhere(typical.contrasts)].tolist():
                self.parts.setdefault(power, []).extend([part] if part != power else [])
        self.every_column = unit_columns(design.matrix, design.weights, design.outcome.stratum)
        self.columns = self.every_column[:, : encoder.linear.sum()]
        widths = [span.stop - span.start for span in self.covariates]
        self.groups = np.repeat(np.arange(len(widths)), widths)
        self.threshold = CHARGE * math.log(max(len(self.groups), 2))
        self.most = max(int(self.events / EVENTS_PER_TERM), 1)
        first = self._narrowed([0])
        self.size = sample_size(first, spec)
        # The share of a residual's squares that a term must explain to pass the threshold.
        self.share = 1 - math.exp(-self.threshold / self.size)
        self.model = cast(ManyFits, next(side_models(self.chain.variant(first)))[0])
        self.predictors = self._choose_predictors()

    def effects(self, blocks: slice, only: Collection[str] | None = None) -> Effects:
        """The effects of the covariates in these blocks, or of those among them with a term in `only`."""
        effects = Effects(predictors=len(self.predictors) - len(self.always))
        for first in with_progress(range(0, len(self.covariates), BLOCK)[blocks], "Effects"):
            block = self.covariates[first : first + BLOCK]
            targets = np.arange(block[0].start, block[-1].stop)
            neighbours = find_neighbours(self.columns, targets, self.groups, self.share, self.most)
            for span in block:
                if only is None or any(term.name in only for term in self.design.encoder.terms[span]):
                    found = neighbours[span.start - targets[0] : span.stop - targets[0]]
                    self._add_effect(effects, span, [k for each in found for k in each])
        return effects

    def add_curves(self, effects: Effects) -> None:
        """Add the splines' effects, adjusted for the terms that predict the outcome or any spline's term."""
        groups = np.r_[self.groups, np.full(len(self.always), -1)]
        near = find_neighbours(self.every_column, np.array(self.always), groups, self.share, self.most)
        positions = list(dict.fromkeys([*self.predictors, *(k for each in near for k in each)]))
        left = np.diag(np.linalg.qr(self.every_column[:, positions], mode="r")) ** 2
        positions = [k for k, part in zip(positions, left, strict=False) if part >= LEFT or k in self.always]
        with suppress(ConvergenceError, InputError):
            fit, names = self._fit(positions, self.predictors), self._narrowed(positions).encoder.names
            add_curves(effects, self.design, fit, names, len(positions) * self.per_term)

    def for_exposure(self) -> list[int]:
        """The positions of the exposure's terms and of those that its effect is adjusted for, in order."""
        encoder, linear = self.design.encoder, len(self.groups)
        is_exposure = encoder.of_exposure
        if not is_exposure.any():  # it has a varying coefficient
            is_exposure = np.array([encoder.exposure in columns for columns in encoder.columns_of_terms])
        tested, groups = np.flatnonzero(is_exposure), np.r_[self.groups, np.full(len(self.always), -1)]
        columns = self.columns if tested.max() < linear else self.every_column
        groups = np.where(is_exposure, -2, groups)[: columns.shape[1]]
        near = find_neighbours(columns, tested, groups, self.share, self.most)
        return sorted(self._adjusting(tested.tolist(), [k for each in near for k in each])[0])

    def _fit(self, positions: list[int], guesses: dict[int, float]) -> Estimate:
        """Fit these terms, on the covariates' own scale. If a level has no events, take the fit's limit."""
        design = self._narrowed(positions)
        try:
            guess = np.array([guesses.get(k, 0.0) for k in positions])
            return self.model.for_terms(design).fit_with_covariance(guess).rescaled(1 / design.encoder.scale)
        except ConvergenceError:
            if (separation := Separation.of(design, is_cox=False)) is None:
                raise
        if not len(separation.fitted):
            return Estimate.missing(len(positions), "no term is left")
        model, scale = next(side_models(self.chain.variant(design), separation=separation))
        fit = cast(ManyFits, model).fit_with_covariance(np.zeros(len(separation.fitted)))
        return with_gaps(fit.rescaled(1 / scale), separation)

    def _add_effect(self, effects: Effects, span: slice, neighbours: list[int]) -> None:
        """Add the effect of the covariate whose terms are at `span`, or the reason why it has none."""
        terms, tested = self.design.encoder.terms[span], list(range(span.start, span.stop))
        try:
            if self.design.encoder.of_exposure[span.start]:  # as the exposure's own study fits it
                positions = list(dict.fromkeys([*tested, *self.for_exposure()]))
                fit = FullFit.of(self.chain.variant(self._narrowed(positions), screen=None)).estimate
            else:
                positions, predictors = self._adjusting(tested, neighbours)
                fit = self._fit(positions, predictors)
        except (ConvergenceError, InputError) as error:
            effects.failures[terms[0].covariate] = str(error).removesuffix(REMEDIES)
        else:
            effects.add(fit, terms, slice(len(terms)), len(positions) * self.per_term)

    def _adjusting(self, tested: list[int], neighbours: list[int]) -> tuple[list[int], dict[int, float]]:
        """The tested terms and then all that are fitted beside them, and the outcome's predictors."""
        barred = [position for position in tested if position not in self.always]
        is_predictor = not self.predictors.keys().isdisjoint(barred)
        predictors = self._choose_predictors(barred) if is_predictor else self.predictors
        others = [*self.always, *predictors, *neighbours]
        others += [product for product, parts in self.parts.items() if not set(tested).isdisjoint(parts)]
        others += [part for product in (*tested, *others) for part in self.parts.get(product, ())]
        others = [position for position in dict.fromkeys(others) if position not in tested]
        # A copy of another term adds nothing to adjust for, and has no effect of its own to estimate.
        left = np.diag(np.linalg.qr(self.every_column[:, others + tested], mode="r")) ** 2
        if len(left) < len(others + tested) or left[len(others) :].min() < LEFT:
            raise InputError("the terms are collinear: it follows from other covariates.")
        return [*tested, *compress(others, left >= LEFT)], predictors

    def _choose_predictors(self, barred: Sequence[int] = ()) -> dict[int, float]:
        """The terms that predict the outcome, with their standardised coefficients."""
        chosen, tried = dict.fromkeys(self.always, 0.0), np.zeros(len(self.groups), bool)
        tried[[*barred]], candidate, chi_square = True, list[int](), np.zeros(len(tried))
        for _ in range(2 * self.most + 1):
            positions = [*chosen, *candidate]
            with suppress(ConvergenceError, InputError):  # a term that separates the events is passed over
                model = self.model.for_terms(self._narrowed(positions or [0]))
                guess = np.array([chosen.get(k, 0.0) for k in positions])
                coefficients = model.fit_with_covariance(guess).coefficients if positions else np.zeros(1)
                chosen = dict(zip(positions, coefficients.tolist(), strict=False))
                chi_square = self._score_tests(model.residuals(coefficients), positions[len(self.always) :])
            chi_square[tried] = 0
            if chi_square.max() < self.threshold or len(chosen) >= len(self.always) + self.most:
                break
            candidate = [int(chi_square.argmax())]
            tried[candidate] = True
        return chosen

    def _score_tests(self, residuals: Floats, chosen: list[int]) -> Floats:
        """For each term, n times the squared partial correlation of the residuals with it."""
        weighted = (np.sqrt(self.design.weights) * residuals).astype(np.float32)
        basis = np.linalg.qr(self.columns[:, chosen])[0]
        weighted -= basis @ (weighted @ basis)
        left = 1 - np.square(basis.T @ self.columns).sum(axis=0)
        explained = self.size * (weighted @ self.columns) ** 2 / (weighted @ weighted)
        return explained / np.where(left > LEFT, left, np.inf)

    def _narrowed(self, positions: list[int]) -> Design:
        """The design of the terms at these positions."""
        encoder = Encoder(tuple(self.design.encoder.terms[position] for position in positions))
        matrix = self.design.matrix[:, positions]
        return replace(self.design, encoder=encoder, matrix=matrix, why_no_full_fit=None)
