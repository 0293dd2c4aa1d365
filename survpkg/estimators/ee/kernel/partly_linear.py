"""`estimator: ee` with a kernel term: H(T) = −β′Z − f(X) + ε, as in Lu and Zhang (2010).

The score U(β) has both H and f profiled out. Its slope and variance allow for f having been estimated, so the
loss, the selection and the formulas are those of `ee`. The final curve is step 4 of the paper's algorithm, at
the selected β.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.ee.kernel.axis import Axis
from survpkg.estimators.ee.kernel.bandwidths import (
    bandwidth_by_folds,
    carry_lines,
    curve_bandwidth,
    rate_rule,
)
from survpkg.estimators.ee.kernel.covariance import curve_covariance
from survpkg.estimators.ee.kernel.lines import Exposure, solve_lines
from survpkg.estimators.ee.kernel.rounds import TOLERANCE, Alternation, Round
from survpkg.estimators.ee.kernel.sums import ProfiledEquations
from survpkg.estimators.ee.kernel.windows import Windows
from survpkg.estimators.ee.profiled_score import EstimatingEquations
from survpkg.estimators.initial import RIDGE, solve
from survpkg.estimators.interface import Baseline, Estimate, KernelFit, KernelStart, Model
from survpkg.estimators.transformation.sample import Sample, ScoreEquations
from survpkg.numerics.arrays import Floats
from survpkg.terms.kernels import KernelCurve

LAST_LOCAL_STEP = 1e-6


@dataclass(frozen=True)
class PartlyLinear(EstimatingEquations):
    """The estimating equations of a model with linear terms and one kernel term."""

    noise: ClassVar[float] = TOLERANCE

    term: KernelCurve
    axis: Axis
    windows: Windows  # of the bandwidth for β
    origin: KernelStart | None = None  # in a replicate, the lines and the bandwidth of the data's fit

    def fit(self, start: Floats | None = None) -> Estimate:
        sample, origin = self.sample, self.origin
        start = np.zeros(sample.matrix.shape[1]) if start is None else start
        lines = np.zeros((len(self.windows.nodes), 2)) if origin is None else origin.lines
        with np.errstate(all="ignore"):
            root = self._settled(self._alternation.solve(start, lines, self.ridge))
        estimate = solve(sample, self._profiled(root), self._score_variance, self.ridge, root.coefficients)
        if origin is not None:
            return replace(estimate, curve=replace(origin, lines=root.lines))
        bandwidth = self.term.curve_bandwidth or curve_bandwidth(
            sample, self.axis, root.exposure, self.windows, root.lines
        )
        return replace(estimate, curve=KernelStart(root.lines, bandwidth, self.axis.windows(bandwidth).nodes))

    def equations(self, initial: Estimate) -> Callable[[Floats], ScoreEquations]:
        assert initial.curve is not None
        return self._profiled(self._given(initial.coefficients, initial.curve.lines))

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        return EstimatingEquations.perturbation(replace(self, origin=initial.curve), initial)

    def kernel_fit(self, initial: Estimate, coefficients: Floats) -> KernelFit:
        assert initial.curve is not None
        at = self._given(coefficients, initial.curve.lines)
        windows = self.axis.windows(initial.curve.bandwidth)
        start = carry_lines(at.lines, self.windows, windows)
        lines = solve_lines(at.exposure, windows.pairs, start, LAST_LOCAL_STEP)
        if not np.isfinite(lines).all():
            raise self._no_curve("curve_bandwidth")
        equations = ProfiledEquations(at, self.windows, self.sample.matrix)
        return KernelFit(
            nodes=windows.nodes,
            levels=windows.centred(lines[:, 0]),
            bandwidth=np.interp(windows.nodes, self.windows.nodes, self.windows.bandwidths),
            curve_bandwidth=windows.bandwidths,
            covariance=partial(curve_covariance, self.sample, equations, windows, lines, initial, self.ridge),
            bias=partial(self._bias, at.exposure, windows, lines),
        )

    def _bias(self, exposure: Exposure, windows: Windows, lines: Floats) -> Floats:
        """The smoothing bias, estimated by how far the curve moves when its bandwidth grows by √2.

        The bias grows as the square of the bandwidth, so the wider windows double it.
        """
        wider = self.axis.around(windows.nodes, np.sqrt(2) * windows.bandwidths)
        solved = solve_lines(exposure, wider.pairs, carry_lines(lines, windows, wider), LAST_LOCAL_STEP)
        return np.nan_to_num(wider.centred(solved[:, 0]) - windows.centred(lines[:, 0]))

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        assert curve is not None
        offset = np.interp(self.axis.subjects, curve.nodes, curve.levels)
        centred = self.sample.transformation(self.sample.matrix @ coefficients + offset)
        return self._baseline_from(centred, coefficients)

    @property
    def _alternation(self) -> Alternation:
        return Alternation(self.sample, self.windows)

    def _profiled(self, last: Round) -> Callable[[Floats], ProfiledEquations]:
        """U as a function of β. Each call starts from the lines of the previous call."""

        def equations_at(coefficients: Floats) -> ProfiledEquations:
            nonlocal last
            if not np.array_equal(coefficients, last.coefficients):
                last = self._given(coefficients, last.lines)
            return ProfiledEquations(last, self.windows, self.sample.matrix)

        return equations_at

    def _given(self, coefficients: Floats, lines: Floats) -> Round:
        """The solution for H and f at this β. Raises `ConvergenceError` if there is none."""
        with np.errstate(all="ignore"):
            return self._settled(self._alternation.given(coefficients, lines))

    def _settled(self, result: Round | None) -> Round:
        if result is None:
            raise self._no_curve("bandwidth")
        return result

    def _no_curve(self, key: str) -> ConvergenceError:
        return ConvergenceError(
            f"there is no finite curve for {self.term.of!r}. This happens when it separates the events from "
            "the other patients at risk, or when strata split its range at a gap. Give it a wider "
            f"{key}, list fewer covariates, or use basis: spline with initial: ridge."
        )


def build_with_kernel(design: Design, spec: ModelSpec) -> Model:
    term, sample = design.encoder.kernel, Sample.of(design, spec)
    assert term is not None
    assert design.kernel_values is not None
    axis = Axis(sample, design.kernel_values, term.kernel)
    ridge = RIDGE[spec.initial]
    bandwidth = bandwidth_by_folds(sample, axis, ridge) if term.bandwidth == "cv" else term.bandwidth
    return PartlyLinear(sample, ridge, term, axis, axis.windows(bandwidth or rate_rule(axis, sample.size)))
