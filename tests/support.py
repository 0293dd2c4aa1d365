"""Settings and shortcuts that several test files use."""

from pathlib import Path

import pandas as pd
import yaml

import survpkg
from survpkg.cohort.preparation import prepare
from survpkg.config.project import Call
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain

ROOT = Path(__file__).parent.parent

NOT_FITTED = ("path", "group_by", "labels", "per", "time_unit")
EXAMPLES = yaml.safe_load((ROOT / "config/config.yaml").read_text())
VETERAN, PBC, PBC_LABS = (
    {key: value for key, value in EXAMPLES["datasets"][name].items() if key not in NOT_FITTED}
    for name in ("veteran", "pbc", "pbc_labs")
)
COMPETING = {"time": "time", "event": {"column": "status", "values": [2], "competing": [1]}}
COMPETING["covariates"] = ["age", "bili", "albumin", "edema"]

FAMILIES = {
    "ph": "ph",
    "po": "po",
    "probit": "probit",
    "odds_rate_0.5": {"odds_rate": 0.5},
    "odds_rate_2": {"odds_rate": 2},
}
TABLES = ("coefficients", "curves", "path", "selection", "baseline", "missingness")
TABLES += ("imputations", "imputed_values", "imputation_trace", "complete_rows")
TABLES += ("competing_coefficients", "incidence", "assumptions", "departures", "subgroups")
TABLES += ("joint_tests", "screening", "validation", "calibration", "risk_groups", "odds_rate")
TABLES += ("typical_effects", "covariance", "curve_effects", "curve_tests", "flow")
EXPOSURE_TABLES = ("contrasts", "exposure_groups", "exposure_tests", "adjustments", "standardised_curves")
TABLES += (
    *EXPOSURE_TABLES,
    "dose_response",
    "calibration_curves",
    "net_benefit",
    "decision_curves",
    "centres",
)
TABLES += ("centre_spread", "added_value", "instability", "sample_size")
DESCRIPTION = ("characteristics", "observed", "univariable")
STUDY = {
    "design": {"coefficients": [-1, 0, 0.8], "correlation": 0.5, "error": "po"},
    "rows": 60,
    "censoring": 0.25,
    "datasets": 6,
    "per_job": 3,
    "analyses": {"default": {"resampling": {"replicates": 3}}, "oracle": {"oracle": True, "penalty": "none"}},
}


def from_r(case):
    """A value of reference/survival.csv, and its standard error."""
    return tuple(pd.read_csv(ROOT / "tests/reference/survival.csv", index_col="case").loc[case])


def competing_from_r(case):
    return pd.read_csv(ROOT / "tests/reference/competing.csv", index_col="case").value[case]


def checks_from_r(case):
    table = pd.read_csv(ROOT / "tests/reference/checks.csv", dtype={"name": str})
    return table[table.case == case].set_index("name").value


def fit_veteran(frame, **settings):
    return survpkg.fit(frame, **VETERAN | settings)


def chain_of(frame, **settings):
    spec = Call.parse(settings)
    spec = spec.with_defaults_for(spec, spec.seed)
    return Chain.of(prepare(frame, spec, spec.smooth, **spec.preparing), spec, spec.seed)


def design_and_model(frame, **settings):
    chain = chain_of(frame, **settings)
    return chain[PREPARE], chain.model


def by_term(fit):
    """The coefficients, less the columns that depend on which other terms are tested."""
    return fit.coefficients.set_index("term").drop(columns=["q_value", "discovery"])


def ties_from_r(case):
    table = pd.read_csv(ROOT / "tests/reference/ties.csv")
    return table.value[table.case == case].to_numpy()
