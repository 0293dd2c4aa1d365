"""The table of what each estimator takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class EstimatorRules:
    # The keys that only some estimators have, with this one's defaults.
    options: Mapping[str, str] = field(default_factory=dict)
    # The keys of a data set that it can use, and those that it can use under `error: ph` alone.
    roles: tuple[str, ...] = ("time", "event", "case_weights", "strata", "entry", "cluster")
    roles_under_ph: tuple[str, ...] = ()
    variances: tuple[str, ...] = ("model", "robust")
    bases: tuple[str, ...] = ("spline",)
    # Whether its loss is built on the initial fit, whatever the penalty.
    needs_initial: bool = False
    # Whether its GCV and standard errors take the adaptive weights at the estimate, as random.
    random_weights: bool = False


ESTIMATORS = {
    "ee": EstimatorRules(options={"solver": "one_step"}, bases=("spline", "kernel"), needs_initial=True),
    # Outside `ph`, the likelihood under delayed entry isn't concave and need not have a maximum.
    "npmle": EstimatorRules(
        roles=("time", "event", "case_weights", "strata", "cluster"), roles_under_ph=("entry",)
    ),
    # The likelihood of the ranks is no sum over subjects, so it has no weights and no influence rows.
    "marginal": EstimatorRules(
        options={"integration": "exact"},
        roles=("time", "event", "strata"),
        variances=("model",),
        random_weights=True,
    ),
}
