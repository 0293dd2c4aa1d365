"""The tests that an exposure has any effect and that a number's is linear, and its dose-response curve."""

from contextlib import suppress

import numpy as np

from survpkg.cohort.design import Design
from survpkg.errors import ConvergenceError, InputError
from survpkg.inference.curves import hypotheses
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quantiles import quantiles
from survpkg.pipeline.side_fits import FullFit
from survpkg.studies.exposure.measures import Row, as_ratios
from survpkg.studies.exposure.models import Contrasts, ExposureModel, with_columns
from survpkg.studies.exposure.question import Question
from survpkg.terms.natural import natural_basis, natural_knots

# The curve has about so many points, and leaves out this share of the patients at each end.
POINTS, TAIL = 81, 0.01
# The knots of the natural spline that an exposure fitted as a straight line is tested against.
TESTING_KNOTS = 4


class DoseResponse:
    """The exposure's tests and curve, gathered from the full model's fit to each imputation."""

    def __init__(self, question: Question, model: ExposureModel):
        self._question, self._model, encoder = question, model, model.encoder
        self._overall, self._bend, self._curve = Contrasts(), Contrasts(), Contrasts()
        self._involved = np.eye(len(encoder.terms))[
            [encoder.exposure in each for each in encoder.columns_of_terms]
        ]
        reference = None if len(question.period_starts) else question.levels.curve_reference
        self._points = np.empty(0) if reference is None else _points(question, reference)
        self._doses = None if reference is None else model.against(self._points, reference)
        self._has_bend = reference is not None

    def add(self, fit: FullFit) -> None:
        self._overall.add(fit, self._involved)
        if self._doses is not None:
            self._curve.add(fit, self._doses)
        if self._has_bend:
            self._has_bend = False
            with suppress(ConvergenceError, InputError):  # there is then no test of linearity
                self._bend.add(*self._bend_of(fit))
                self._has_bend = True

    def tables(self) -> dict[str, list[Row]]:
        tests = {"overall": self._overall.test(), "linear": self._bend.test() if self._has_bend else None}
        tables: dict[str, list[Row]] = {
            "exposure_tests": [(name, *test) for name, test in tests.items() if test]
        }
        if self._doses is not None:
            ratios = as_ratios(self._curve.with_intervals(self._question.level))[:, [0, 2, 3]]
            ratios[~self._doses.any(axis=1)] = 1.0
            tables["dose_response"] = [(x, *row) for x, row in zip(self._points, ratios, strict=True)]
        return tables

    def _bend_of(self, fit: FullFit) -> tuple[FullFit, Floats]:
        """A fit, and the combinations of its coefficients that are 0 if the exposure's effect is linear."""
        encoder = self._model.encoder
        each, own = np.eye(len(encoder.terms)), np.flatnonzero(encoder.of_exposure)
        for curve in (curve for curve in encoder.curves if curve.sources == (encoder.exposure,)):
            return fit, hypotheses(curve)["linear"] @ each[np.isin(encoder.names, curve.term_names)]
        if len(own) == 1:
            bent = self._with_spline(fit.design, int(own[0]))
            return self._model.fit(bent), np.eye(len(bent.encoder.terms))[len(each) :]
        bends = [position for position in own if encoder.names[position] != encoder.exposure]
        if len(bends) == len(own):
            raise InputError("the model holds no straight line.")
        return fit, each[bends]

    def _with_spline(self, design: Design, position: int) -> Design:
        """The design with the curved terms of a natural spline in the term at this position."""
        seen, name = self._model.design.matrix[:, position], design.encoder.names[position]
        count = min(TESTING_KNOTS, len(np.unique(seen[~np.isnan(seen)])))
        knots = natural_knots(seen, design.covariate_weights * design.first_rows, name, count)
        bends = natural_basis(design.matrix[:, position], knots)[:, 2:]
        added = {f"{name}[bend {number}]": column for number, column in enumerate(bends.T, 1)}
        return with_columns(design, range(len(design.encoder.terms)), added)


def _points(question: Question, reference: float) -> Floats:
    """Evenly spaced values over the bulk of the patients, with the reference and the values compared."""
    patients, compared = question.observed.patients, [reference, *question.levels.values.values()]
    values = patients.rows.values[question.levels.column][patients.first]
    weights = patients.rows.weights[patients.first] * ~np.isnan(values)
    ends = np.r_[quantiles(values, weights, [TAIL, 1 - TAIL]), compared]
    return np.union1d(np.linspace(ends.min(), ends.max(), POINTS), compared)
