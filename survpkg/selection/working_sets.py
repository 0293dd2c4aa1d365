"""A path solver that expands the loss in a working set of terms (Tibshirani and others, 2012).

The working set has the nonzero terms, and the terms that the strong rule expects to enter. One product of the
design with the residuals then checks that no other term should have entered. No curvature is ever formed for
the terms outside the set.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.columns import combination, products
from survpkg.numerics.matrices import quartile_range
from survpkg.numerics.quadratic import Loss, Quadratic
from survpkg.selection.descent import Solution, minimise, sweep_tolerance
from survpkg.selection.groups import labels, sizes
from survpkg.selection.penalties import Penalty
from survpkg.selection.subproblem import minimum

# With no more terms than this, all are in the set. Otherwise the set grows in one round by at most this many
# terms, or by its own size if that is more.
FEW_TERMS = 16
# Which local minimum is found may depend on the set, so under a penalty that isn't convex
# all the terms are in the set unless there are more than this.
FEW_IF_NOT_CONVEX = 300
# The rounding error of an inner product in single precision, relative to the lengths of its two vectors.
SINGLE_ERROR = 1e-5
# A likelihood's curvature changes by about as large a share as η does. A step that moves no subject's η by
# more than this is therefore right to a few parts in a thousand, and is the last.
LAST_MOVE = 5e-3
# A curvature is costly if it takes over COSTLY multiplications and there are over TALL rows for each term.
# The last step may then move η by COSTLY_LAST_MOVE. The curvature is reused until a subject's η has moved by
# STALE_MOVE, which changes it by less than its sampling error.
COSTLY, TALL, COSTLY_LAST_MOVE, STALE_MOVE = 5e6, 50, 0.02, 0.1


@dataclass(frozen=True, kw_only=True)
class Expansion(Quadratic):
    """A quadratic in the working set's `terms`, with the linear predictor and the residuals at its centre."""

    terms: Integers
    predictor: Floats
    residuals: Floats


class WorkingSet:
    """A solver for a loss of the linear predictor. It remembers its last fit, and starts the next from it."""

    def __init__(self, loss: Loss, start: Floats, penalty: Penalty):
        assert loss.of_predictor is not None
        self._loss, self._form, self._bounds = loss, loss.of_predictor, penalty.bounds
        self._labels = labels(penalty.bounds, len(start))
        self._is_small = len(start) <= (FEW_TERMS if penalty.is_convex else FEW_IF_NOT_CONVEX)
        self._solution, self._level, self._margin = start, np.inf, 0.0
        self._surprise = np.zeros(len(start))  # the last fit, less the prediction of that fit
        self._checked: tuple[Expansion, Floats] | None = None
        self._measured: tuple[Expansion | None, Floats, float] = (None, start, 0.0)
        self._costly: Expansion | None = None  # the last expansion whose curvature was costly
        self._current = self._expand_whole(start != 0, start)

    def gradient(self) -> Floats:
        """The gradient of loss / n in every term, at the last fit."""
        residuals = self._expand_whole(self._solution != 0, self._solution).residuals
        return -(residuals @ self._form.matrix + self._form.shift) / self._loss.size

    def solve(self, penalty: Penalty, weights: Floats) -> Solution | None:
        """The fit under this penalty, or None. The set grows until no term outside it should enter."""
        level = float(penalty.pieces[0, 2])
        current, foreseen, fit = self._start(penalty, weights, level)
        while True:
            terms = current.terms
            fit = fit or minimise(self._among(terms, penalty), current, penalty.among(terms), weights[terms])
            if fit is None:
                return None
            assert isinstance(fit.nearby, Expansion)
            current, solution = fit.nearby, self._widened(terms, fit.coefficients)
            if len(terms) == len(solution):
                break
            # The check uses the gradient at the expansion's centre. By the Cauchy-Schwarz inequality, that is
            # within the margin of the solution's, if no other term has twice the curvature of those in the
            # set.
            reach = np.sqrt(2 * current.diagonal.max(initial=0.0))
            self._margin = np.sqrt(max(current.square(fit.coefficients - current.centre), 0.0)) * reach
            inside = self._widened(terms, np.ones(len(terms))) > 0
            if not (entering := self._pulled(current, inside, weights, level, self._margin)).any():
                break
            current, fit = self._expand_whole(inside | entering, solution), None
        self._surprise = 0 * solution if foreseen is None else solution - foreseen
        self._current, self._solution, self._level = current, solution, level or np.inf
        return Solution(solution, current, terms=terms)

    def _start(
        self, penalty: Penalty, weights: Floats, level: float
    ) -> tuple[Expansion, Floats | None, Solution | None]:
        """An expansion to start from, the fit that the last expansion predicts, and a solution or None.

        There is a solution if the predicted fit is so near the last one that it needs no further step.
        """
        last, point, foreseen = self._current, self._solution, None
        if penalty.is_convex and self._level < np.inf:  # otherwise the start decides which minimum is found
            terms = last.terms
            guess = minimum(last, penalty.among(terms), weights[terms], sweep_tolerance(self._loss))
            if self._is_last(last, guess - last.centre):
                return last, None, Solution(guess, last)
            if np.isfinite(guess).all():
                foreseen = self._widened(terms, guess)
                point = foreseen + self._surprise
                point = np.where(self._by_group(point * foreseen) > 0, point, foreseen)
        wanted = (point != 0) | (self._solution != 0) | (weights == 0)
        if not self._is_small:
            strong = level if self._level == np.inf else max(2 * level - self._level, 0.0)
            wanted |= self._pulled(last, wanted, weights, strong, self._margin)
        if foreseen is not None:
            trial = self._expand_whole(wanted, point)
            before = last.value_at(self._solution[last.terms]) + penalty.among(last.terms).total(
                self._solution[last.terms], weights[last.terms]
            )
            if trial.value + penalty.among(trial.terms).total(trial.centre, weights[trial.terms]) <= before:
                return trial, foreseen, None
        if self._is_small or np.isin(np.flatnonzero(wanted), last.terms).all():
            return last, None, None
        return self._expand_whole(wanted, self._solution), None, None

    def _pulled(self, near: Expansion, inside: Flags, weights: Floats, level: float, margin: float) -> Flags:
        """The terms to add to the set: those whose gradient comes within `margin` of the penalty's slope.

        If there are too many such terms, only the strongest are added.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            pulls = (self._pulls_near(near) + margin) / weights
        pulled = (pulls > level) & ~inside
        if pulled.sum() > (most := max(FEW_TERMS, int(inside.sum()))):
            pulled &= pulls >= np.partition(pulls[pulled], -most)[-most]
        return pulled

    def _pulls_near(self, near: Expansion) -> Floats:
        """The size of each term's gradient, with room for its rounding error."""
        if self._checked is None or self._checked[0] is not near:
            score = near.residuals.astype(np.float32) @ self._rough + self._form.shift
            error = SINGLE_ERROR * np.linalg.norm(near.residuals) * np.sqrt(len(near.residuals))
            self._checked = near, (sizes(score, self._bounds) + error) / self._loss.size
        return self._checked[1]

    def _among(self, terms: Integers, penalty: Penalty) -> Loss:
        """The loss as a function of these terms alone, with the stopping rule that suits the penalty."""
        loss = replace(self._loss, expand=partial(self._expand, terms))
        if penalty.is_convex:
            return replace(loss, is_last=self._is_last)
        return loss if loss.most_terms is None else replace(loss, is_lost=self._is_lost)

    def _is_lost(self, at: Quadratic) -> bool:
        assert isinstance(at, Expansion)
        return quartile_range(at.predictor) > self._form.widest

    def _is_last(self, at: Quadratic, step: Floats) -> bool:
        """Whether this step moves every subject's η so little that it can be the last."""
        assert isinstance(at, Expansion)
        longest = self._last_move(at.terms)
        if not at.square(step) < (longest / 3) ** 2:
            return False
        # How far an earlier step moved η bounds how far a similar step does, which can save a product.
        measured, known, move = self._measured
        known, move = (known, move) if measured is at else (0 * step, 0.0)
        if move + np.linalg.norm(step - known) * self._longest_row >= longest:
            move = float(np.abs(combination(self._rough, at.terms, step.astype(np.float32))).max())
            self._measured = at, step, move
        return move < longest

    def _last_move(self, terms: Integers) -> float:
        return COSTLY_LAST_MOVE if self._is_costly(terms) else LAST_MOVE

    def _is_costly(self, terms: Integers) -> bool:
        rows = len(self._form.matrix)
        return rows * len(terms) ** 2 > COSTLY and rows > TALL * len(terms)

    @cached_property
    def _longest_row(self) -> float:
        return float(np.sqrt(np.einsum("ij,ij->i", self._rough, self._rough).max()))

    @cached_property
    def _rough(self) -> Floats:
        """The matrix in single precision, for checks that need few digits and are limited by memory speed."""
        return self._form.matrix.astype(np.float32)

    def _expand_whole(self, wanted: Flags, point: Floats) -> Expansion:
        """The expansion at `point`, which has every term, in a set that holds the `wanted` terms' groups."""
        terms = np.arange(len(point)) if self._is_small else np.flatnonzero(self._by_group(wanted))
        if self._is_costly(terms) and 3 * len(terms) > len(point):  # one curvature then serves for longer
            terms = np.arange(len(point))
        return self._expand(terms, point[terms])

    def _expand(self, terms: Integers, point: Floats) -> Expansion:
        matrix, size, shift = self._form.matrix, self._loss.size, self._form.shift[terms]
        is_root, known = len(terms) > max(2 * len(matrix), FEW_TERMS), self._costly
        with np.errstate(all="ignore"):  # a wild trial step may overflow, and is then rejected
            at = self._form.at(predictor := combination(matrix, terms, point))
            if (
                known is not None
                and np.array_equal(terms, known.terms)
                and np.abs(predictor - known.predictor).max() < STALE_MOVE
            ):
                curvature = known.curvature
            else:
                curvature, known = at.root(matrix, terms) if is_root else at.information(matrix, terms), None
                curvature /= np.sqrt(size) if is_root else size
            value, score = at.value + float(shift @ point), products(matrix, terms, at.residuals) + shift
        expansion = Expansion(
            point,
            -value / size,
            -score / size,
            curvature,
            is_root,
            terms=terms,
            predictor=predictor,
            residuals=at.residuals,
        )
        if known is None and self._is_costly(terms):
            self._costly = expansion
        return expansion

    def _by_group(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each term, the sum over its group."""
        return values if self._bounds is None else np.bincount(self._labels, values)[self._labels]

    def _widened(self, terms: Integers, values: Floats) -> Floats:
        """A vector over all the terms, with `values` at `terms` and 0 elsewhere."""
        wide = np.zeros(len(self._labels))
        wide[terms] = values
        return wide
