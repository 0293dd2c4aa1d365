"""Applies the rules of config/combinations.py that need the prepared data."""

from collections.abc import Iterable
from dataclasses import replace

from survpkg.cohort.design import Design
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.resolver import Case, Rule, refusals


def refusals_of(rules: Iterable[Rule], design: Design, spec: AnalysisSpec) -> list[str]:
    """The messages of the rules that this analysis of this design breaks."""
    overview, rows, terms = design.overview, len(design.matrix), len(design.encoder.terms)
    missing = "impute" if overview.imputes else "model" if overview.models_missingness else "error"
    has_empty_cells = overview.models_missingness or design.needs_imputing
    case = Case(spec, overview.roles, missing, has_empty_cells, overview.fractional_weights, rows, terms)
    return refusals(
        rules, replace(case, lacks_changing_values=not overview.changing.isdisjoint(overview.gaps))
    )
