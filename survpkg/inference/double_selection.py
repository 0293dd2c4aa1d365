"""The effect of each covariate among too many for one fit (Belloni, Chernozhukov and Hansen, 2014).

A covariate is fitted, without a penalty, beside two small sets of other terms: those that predict the
outcome, and those that predict the covariate itself. A term that is in neither has too little to do with both
to confound it. Both sets are chosen by forward steps, which never see the covariate's link with the outcome.
Under imputation they are chosen once, and each small fit is pooled.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, cast

import numpy as np

from survpkg.basics.progress import with_progress
from survpkg.cohort.design import Design
from survpkg.cohort.patients import uncut
from survpkg.cohort.separation import Separation
from survpkg.errors import ConvergenceError, InputError, without_advice
from survpkg.estimators.interface import Estimate, ManyFits, sample_size
from survpkg.estimators.leverage import Leverage, is_sandwich
from survpkg.imputation.pooling import pool
from survpkg.inference.curves import add_curves
from survpkg.inference.full_fit import allows_for_dispersion
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.neighbours import BLOCK, LEFT, find_neighbours, least_gain, least_share, unit_columns
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.side_fits import FullFit, for_small_samples, side_models, with_gaps
from survpkg.pipeline.wald import Effects, covariates_of, effective_events
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues

if TYPE_CHECKING:
    from survpkg.estimators.ee.profiled_score import EstimatingEquations

# Each set has at most one term for this many events.
EVENTS_PER_TERM = 10
# A covariate with no empty cell loses little to the others' gaps, so this many imputations are enough for it.
FEW_IMPUTATIONS = 5


def _averaged_over_imputations(
    chain: Chain, typical: TypicalValues | None
) -> tuple[Design, Integers, list[Floats]]:
    """The design with its mean imputations, the incomplete terms, and each imputation of those terms."""

    def shaped(design: Design) -> Design:
        return uncut(design if typical is None else design.recentred(typical))[0]

    if not (design := shaped(chain[PREPARE])).needs_imputing:
        return design, np.empty(0, np.int64), []
    incomplete, matrix = np.flatnonzero(np.isnan(design.matrix).any(axis=0)), design.matrix.copy(order="F")
    imputed = [shaped(each[PREPARE]).matrix[:, incomplete] for each in chain.per_imputation()]
    matrix[:, incomplete] = np.mean(imputed, axis=0)
    return replace(design, matrix=matrix), incomplete, imputed


class DoubleSelection:
    """Double selection in one design, for which the terms that predict the outcome are chosen once."""

    def __init__(self, chain: Chain, typical: TypicalValues | None = None):
        """With `typical`, the effects are those at these values."""
        design, self.incomplete, self.imputed = _averaged_over_imputations(chain, typical)
        self.chain = chain.variant(design, estimator=chain.spec.quickest, initial="unpenalized")
        spec = self.chain.spec
        encoder, self.design = design.encoder, design
        self.events, self.covariates = effective_events(design, spec.variance), covariates_of(encoder)
        self.per_term = 0 if spec.fits_intervals else 1 / self.events  # how much each term widens a variance
        self._position = {name: position for position, name in enumerate(encoder.names)}
        self.always = np.flatnonzero(~encoder.linear).tolist()  # the splines
        self.parts = encoder.parts_of_products()  # a product and its parts are fitted together
        if typical is not None:  # and so are a column's powers
            for part, power in typical.positions[np.argwhere(typical.contrasts)].tolist():
                self.parts.setdefault(power, []).extend([part] if part != power else [])
        self.every_column = unit_columns(design.matrix, design.weights, design.outcome.stratum)
        self.columns = self.every_column[:, : encoder.linear.sum()]
        widths = [span.stop - span.start for span in self.covariates]
        self.groups = np.repeat(np.arange(len(widths)), widths)
        self.threshold = least_gain(len(self.groups))
        self.most = max(int(self.events / EVENTS_PER_TERM), 1)
        first = self._narrowed([0])
        # The steps judge correlations over the patients, however few clusters those make.
        self.size = sample_size(first, spec) if design.cluster is None else chain.census.size
        self.share = least_share(len(self.groups), self.size)
        self.leverage = Leverage.of(design, spec) if is_sandwich(design.overview, spec) else None
        self.model = cast(ManyFits, next(side_models(self.chain.variant(first)))[0])
        self.predictors = self._choose_predictors()
        self.dispersion = self._dispersion() if allows_for_dispersion(spec, design.overview) else None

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
            fit = self._pooled(positions, partial(self._fit, guesses=self.predictors))
            names = self._narrowed(positions).encoder.names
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

    def _pooled(
        self, positions: list[int], fit: Callable[[Design], Estimate], most: int | None = None
    ) -> Estimate:
        """The fit of these terms, pooled over at `most` so many imputations if any is incomplete."""
        design = self._narrowed(positions)
        if not (has_gaps := np.isin(positions, self.incomplete)).any():
            return fit(design)
        fits, columns = [], self.incomplete.searchsorted(np.compress(has_gaps, positions))
        for imputed in self.imputed[:most]:
            design.matrix[:, has_gaps] = imputed[:, columns]
            fits.append(fit(design))
        return pool(fits)

    def _fit(self, design: Design, guesses: Mapping[int, float]) -> Estimate:
        """Fit these terms, on the covariates' own scale. If a level has no events, take the fit's limit."""
        try:
            guess = np.array([guesses.get(self._position[term.name], 0.0) for term in design.encoder.terms])
            fit = self.model.for_terms(design).fit_with_covariance(guess).rescaled(1 / design.encoder.scale)
            return fit if self.leverage is None else self.leverage.corrected(fit, design.matrix)
        except ConvergenceError:
            if (separation := Separation.of(design, is_cox=False)) is None:
                raise
        if not len(separation.fitted):
            return Estimate.missing(len(design.encoder.terms), "no term is left")
        model, scale = next(side_models(side := self.chain.variant(design), separation=separation))
        fit = cast(ManyFits, model).fit_with_covariance(np.zeros(len(separation.fitted)))
        return with_gaps(for_small_samples(side, fit.rescaled(1 / scale), separation=separation), separation)

    def _add_effect(self, effects: Effects, span: slice, neighbours: list[int]) -> None:
        """Add the effect of the covariate whose terms are at `span`, or the reason why it has none."""
        terms, tested = self.design.encoder.terms[span], list(range(span.start, span.stop))
        try:
            if self.design.encoder.of_exposure[span.start]:  # as the exposure's own study fits it
                positions = list(dict.fromkeys([*tested, *self.for_exposure()]))
                fit = self._pooled(
                    positions, lambda each: FullFit.of(self.chain.variant(each, screen=None)).estimate
                )
            else:
                positions, predictors = self._adjusting(tested, neighbours)
                most = None if np.isin(tested, self.incomplete).any() else FEW_IMPUTATIONS
                fit = self._pooled(positions, partial(self._fit, guesses=predictors), most)
                fit = fit if self.dispersion is None else self._dispersed(fit, self.dispersion)
        except (ConvergenceError, InputError) as error:
            effects.failures[terms[0].covariate] = without_advice(error)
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

    def _dispersion(self) -> float:
        """The factor on each model-based variance, which is at least 1.

        Where the model fits real patients loosely, the score of a covariate with no effect varies more than
        the model says. Among thousands of covariates, that would give false discoveries.
        """
        model = cast("EstimatingEquations", self.model.for_terms(self._narrowed([*self.predictors] or [0])))
        return max(model.dispersion(np.array([*self.predictors.values()] or [0.0])), 1.0)

    def _dispersed(self, fit: Estimate, dispersion: float) -> Estimate:
        """The fit with its variance scaled, and with Student's t, as in a regression of that many events."""
        left = np.full(len(fit.coefficients), max(self.events - len(fit.coefficients), 1))
        degrees = left if fit.degrees is None else 1 / (1 / fit.degrees + 1 / left)
        return replace(fit, covariance=dispersion * fit.covariance, degrees=degrees)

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
