"""The table of what each estimator takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from survpkg.config.base import as_choice
from survpkg.config.dataset import DesignSpec


@dataclass(frozen=True)
class Cost:
    """Roughly what a fit with its path takes, for the requests to a cluster."""

    slowness: float = 1  # its time over that of `ee`
    row_bytes: int = 0  # its memory beyond that of `ee`


KERNEL_COST = Cost(15, 12_000)


@dataclass(frozen=True)
class EstimatorRules:
    """Where there are choices, the first is the default."""

    # The keys that only some estimators have, with this one's defaults.
    options: Mapping[str, str | None] = field(default_factory=dict)
    # The keys of a data set that it can use, can use under `error: ph` alone, and needs.
    roles: tuple[str, ...] = ("time", "start", "event", "case_weights", "strata", "entry", "cluster")
    roles_under_ph: tuple[str, ...] = ()
    needs_roles: tuple[str, ...] = ("event",)
    missing: tuple[str, ...] = ("error", "drop")
    variances: tuple[str, ...] = ("model", "robust")
    bases: tuple[str, ...] = ("spline",)
    methods: tuple[str, ...] = ("perturbation",)
    # Whether its loss is built on the initial fit, whatever the penalty.
    needs_initial: bool = False
    # Whether its GCV and standard errors take the adaptive weights at the estimate, as random.
    random_weights: bool = False
    # Whether its replicates reweight the rows, and so can repeat a screen or a cross-validation.
    reweights: bool = True
    # Whether it models the log of `time`.
    takes_log: bool = False
    cost: Cost = field(default_factory=Cost)

    def objection_to(self, design: DesignSpec, under_ph: bool) -> str | None:
        """Why it can't use this data set, as the rest of a sentence that starts with its name."""
        for role in design.roles:
            if role not in ("id", *self.roles, *(self.roles_under_ph if under_ph else ())):
                unless = ", except under error: ph" if role in self.roles_under_ph else ""
                return f"can't use a data set with {role}{unless}"
        for role in self.needs_roles:
            if role not in design.roles:
                return f"needs a data set with {role}"
        return None if design.missing in self.missing else f"can't use missing: {design.missing}"


ESTIMATORS = {
    "ee": EstimatorRules(
        options={"error": "ph", "solver": "one_step"},
        bases=("spline", "kernel"),
        methods=("perturbation", "influence"),
        needs_initial=True,
    ),
    # Outside `ph`, the likelihood under delayed entry isn't concave and need not have a maximum.
    "npmle": EstimatorRules(
        options={"error": "ph"},
        roles=("time", "start", "event", "case_weights", "strata", "cluster"),
        roles_under_ph=("entry",),
        cost=Cost(25),
    ),
    # The likelihood of the ranks is no sum over subjects, so it has no weights and no influence rows.
    "marginal": EstimatorRules(
        options={"error": "ph", "integration": "exact"},
        roles=("time", "start", "event", "strata"),
        variances=("model",),
        random_weights=True,
        reweights=False,
        cost=Cost(250, 20_000),
    ),
    "buckley_james": EstimatorRules(
        roles=("time", "start", "response", "event", "case_weights", "cluster"),
        variances=("robust",),
        methods=("perturbation", "influence"),
        takes_log=True,
        cost=Cost(20),
    ),
    "aipw": EstimatorRules(
        options={"max_weight": None},
        roles=("response", "case_weights", "cluster"),
        needs_roles=(),
        missing=("error", "drop", "model"),
        variances=("robust",),
        methods=("perturbation", "influence"),
        cost=Cost(5),
    ),
}


def rules_in(settings: Mapping[str, object]) -> EstimatorRules | None:
    """The rules of the estimator that an analysis names, before its keys are validated."""
    return ESTIMATORS.get(as_choice(settings.get("estimator", "ee")))
