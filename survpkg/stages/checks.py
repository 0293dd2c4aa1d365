"""What can be refused before anything is fitted."""

from survpkg.basics import limits
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.config.model import DEFAULT_SEED, Importance
from survpkg.data.design import Design, Overview
from survpkg.data.splits import TUNING, assign_folds
from survpkg.errors import Problems, located
from survpkg.estimators.interface import sample_size
from survpkg.stages.problem import screened
from survpkg.stages.tuning import FOLDS
from survpkg.stages.validation import held_out_rows

# The importance sampler holds a few numbers for each draw and row.
MOST_DRAWN = 50_000_000


def check(design: Design, spec: AnalysisSpec) -> Overview:
    """Raise any `InputError` that this analysis would meet, or describe the terms that pass its screen."""
    with located("unpenalized"):
        design.overview.terms_of(spec.unpenalized)
    if spec.screen is not None:
        design = screened(design, spec)
    overview, rules, problems = design.overview, ESTIMATORS[spec.estimator], Problems()
    limits.TERMS.enforce(len(overview.terms), "the model")
    if overview.obstacle is not None and spec.needs_unpenalized_fit:
        estimator = "estimator: npmle and " * rules.needs_initial
        keep = f"keep the best with screen: {{keep: {max(overview.events // 10, 1)}}}, "
        problems.found.append(
            f"{overview.obstacle} List fewer covariates, {keep * (len(overview.terms) >= overview.events)}"
            f"or select among them with initial: ridge, or with {estimator}penalty: lasso."
        )
    elif overview.obstacle is not None and spec.profile_odds_rate:
        problems.found.append(f"profile_odds_rate needs an unpenalized fit, and {overview.obstacle}")
    if overview.zero_times is not None and rules.takes_log:
        problems.found.append(
            f"column {overview.roles['time']!r} is 0 in {overview.zero_times}, and "
            f"{spec.estimator} takes its log. Give those rows a short positive time, or use a response."
        )
    if isinstance(spec.integration, Importance) and spec.integration.importance * overview.rows > MOST_DRAWN:
        problems.found.append(
            f"integration.importance: {spec.integration.importance} draws for {overview.rows} rows would "
            "need too much memory. Use fewer, or integration: exact."
        )
    with problems.noted():
        sample_size(design, spec)
    # Whether a split can be made doesn't depend on its seed.
    if spec.criterion == "cv":
        with problems.noted(), located("criterion: cv"):
            assign_folds(design, FOLDS, DEFAULT_SEED, TUNING)
    if spec.validation is not None:
        with problems.noted():
            held_out_rows(design, spec.validation, DEFAULT_SEED, 1)
    problems.raise_any()
    return overview
