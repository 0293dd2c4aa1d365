"""The covariates' univariate Cox scores, by which a screen ranks them."""

from dataclasses import dataclass

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.estimators.cox_scores import univariate_scores
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.terms.encoder import Encoder


@dataclass(frozen=True)
class Scores:
    covariates: list[str]
    chi_square: Floats
    df: Integers
    kept: frozenset[str] = frozenset()  # the covariates that pass the screen

    def passing(self, encoder: Encoder) -> Flags:
        return ~encoder.linear | np.array([term.covariate in self.kept for term in encoder.terms], bool)

    def strength(self) -> Floats:
        """Each χ² as the one on 1 degree of freedom that has its p-value."""
        several, strength = self.df > 1, self.chi_square.copy()
        if several.any():
            from scipy.special import chdtrc, chdtri

            matched = chdtri(1, chdtrc(self.df[several], strength[several]))
            strength[several] = np.minimum(matched, strength[several])  # where the p-value underflows
        return strength


def cox_scores(design: Design, spec: ModelSpec) -> Scores:
    return Scores(*univariate_scores(design, spec))
