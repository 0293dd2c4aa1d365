"""What a chain works on: a model of the terms that passed the screen."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design, Overview
from survpkg.data.subsets import take_rows, take_terms
from survpkg.errors import InputError, located
from survpkg.estimators.interface import Model
from survpkg.estimators.table import build_model
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.pipeline.scores import Scores, cox_scores


@dataclass(frozen=True)
class Problem:
    model: Model
    overview: Overview  # of the model's terms
    positions: Integers  # of those among the design's
    design: Design | None = None  # before the screen. A user's own equations have none
    scores: Scores | None = None

    @classmethod
    def of(cls, design: Design, spec: ModelSpec, rows: Flags | None = None) -> Self:
        """Of the whole design, or of some rows as if there were no others."""
        if rows is not None:
            design = take_rows(design, rows)
            if not design.overview.events:
                raise InputError(f"there are no {design.overview.counted} in the rows that are left to fit.")
        passed, scores = screen(design, spec)
        if rows is None and scores is None:
            return cls(build_model(design, spec), design.overview, np.flatnonzero(passed), design)
        narrow, positions = take_terms(design, passed)
        if not len(positions) and design.overview.kernel is None:
            raise InputError("no covariate varies in the rows that are left to fit.")
        return cls(build_model(narrow, spec), narrow.overview, positions, design, scores)

    @property
    def whole(self) -> Overview:
        """The overview of every term, screened out or not."""
        return self.overview if self.design is None else self.design.overview

    def widened(self, values: Floats, fill: float = 0.0) -> Floats:
        """From a value for each of the model's terms to one for each of the design's."""
        wide = np.full(len(self.whole.terms), fill)
        wide[self.positions] = values
        return wide


def screen(design: Design, spec: ModelSpec) -> tuple[Flags, Scores | None]:
    """Which terms pass, and the scores that they passed by."""
    overview = design.overview
    if spec.screen is None:
        return np.ones(len(overview.terms), bool), None
    scores = cox_scores(design)
    with located("screen.besides"):
        passing = overview.terms_of(spec.screen.besides) | ~overview.linear
    exempt = {overview.terms[position].covariate for position in np.flatnonzero(passing)}
    ranked = (scores.covariates[position] for position in np.argsort(-scores.strength(), kind="stable"))
    best = set([name for name in ranked if name not in exempt][: spec.screen.keep])
    return passing | [term.covariate in best for term in overview.terms], scores


def screened(design: Design, spec: ModelSpec) -> Design:
    """The design of the terms that pass."""
    return take_terms(design, screen(design, spec)[0])[0]
