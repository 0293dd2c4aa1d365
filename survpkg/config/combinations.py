"""Which keys of an analysis can't go with which keys of its data set."""

from itertools import compress
from typing import TYPE_CHECKING

from survpkg.catalog import ESTIMATORS
from survpkg.config.base import mistake
from survpkg.config.dataset import DesignSpec

if TYPE_CHECKING:
    from survpkg.config.analysis import AnalysisSpec


def check_analysis(spec: "AnalysisSpec", design: DesignSpec, at: str = "") -> None:
    """For a validator: raise a `mistake` below the key `at` if the analysis can't use the data set."""
    rules = ESTIMATORS[spec.estimator]
    if objection := rules.objection_to(design, under_ph=spec.error == "ph"):
        others = [name for name, other in ESTIMATORS.items() if not other.objection_to(design, False)]
        remedy = f"Use {' or '.join(others)}." if others else "No estimator takes all of its keys."
        raise mistake(f"{spec.estimator} {objection}. {remedy}", at=f"{at}estimator")
    if spec.max_weight is not None and design.missing != "model":
        raise mistake("has no meaning unless the data set has missing: model.", at=f"{at}max_weight")
    if spec.imputation is not None and design.missing != "impute":
        raise mistake("has no meaning unless the data set has missing: impute.", at=f"{at}imputation")
    used = design.columns | {"covariates": design.covariates or ()}
    used["smooth"] = tuple(column for term in spec.smooth for column in term.columns)
    for role, columns in used.items():
        for column in set(columns).intersection(spec.auxiliary):
            raise mistake(f"{column!r} is already in use, under {role}.", at=f"{at}imputation.auxiliary")
    for position, term in enumerate(spec.smooth):
        place = f"{at}smooth.{position}"
        if term.basis not in rules.bases:
            message = f"{spec.estimator} has no {term.basis} terms. Use basis: spline, or estimator: ee."
            raise mistake(message, at=f"{place}.basis")
        for role, columns in design.columns.items():
            for column in set(columns).intersection(term.columns):
                raise mistake(f"{column!r} is already the {role} column.", at=place)
        if term.of in design.categorical:
            raise mistake(f"{term.of!r} is categorical, and a curve needs a number.", at=f"{place}.of")
    _check_ties_and_firth(spec, design, at)
    _check_censoring_by(spec, design, at)
    _check_hazard(spec, design, at)
    _check_periods(spec, design, at)
    _check_study(spec, design, at)


def _check_ties_and_firth(spec: "AnalysisSpec", design: DesignSpec, at: str) -> None:
    has_kernel = any(term.basis == "kernel" for term in spec.smooth)
    if spec.ties == "efron" and has_kernel:
        raise mistake("efron can't go with a kernel term. Use basis: spline, or remove ties.", at=f"{at}ties")
    is_robust = spec.variance == "robust" or (spec.variance is None and design.cluster is not None)
    objections = {
        f"estimator: {spec.estimator}": not ESTIMATORS[spec.estimator].has_firth,
        "any error but ph": spec.error != "ph",
        "a kernel term": has_kernel,
        "hazard: subdistribution": "competing" in design.roles and spec.hazard != "cause_specific",
        "the robust variance, which is the default with a cluster": is_robust,
        "method: influence": spec.resampling.method == "influence",
    }
    for objection in compress(objections, objections.values()) if spec.initial == "firth" else ():
        message = f"firth needs Cox's likelihood of independent patients, and can't go with {objection}."
        raise mistake(message, at=f"{at}initial")


def _check_censoring_by(spec: "AnalysisSpec", design: DesignSpec, at: str) -> None:
    is_subdistribution = "competing" in design.roles and spec.hazard != "cause_specific"
    if spec.censoring_by and not is_subdistribution and (spec.validation is None or design.entry is not None):
        raise mistake(
            "has no meaning here. Censoring weights are used by hazard: subdistribution, and by the Brier "
            "score of a validation without entry.",
            at=f"{at}censoring_by",
        )
    for role in ("time", "response", "event"):
        for column in set(design.columns.get(role, ())).intersection(spec.censoring_by):
            raise mistake(f"{column!r} is already the {role} column.", at=f"{at}censoring_by")


def _check_periods(spec: "AnalysisSpec", design: DesignSpec, at: str) -> None:
    rules = ESTIMATORS[spec.estimator]
    objections = {
        f"{spec.estimator} here. Use estimator: ee": "entry"
        not in (*rules.roles, *(rules.roles_under_ph if spec.error == "ph" else ())),
        "competing events": "competing" in design.roles,
        "a kernel term": any(term.basis == "kernel" for term in spec.smooth),
        "profile_odds_rate": spec.profile_odds_rate,
        "both validation and missing: impute": spec.validation is not None and design.missing == "impute",
    }
    for objection in compress(objections, objections.values()) if spec.periods else ():
        raise mistake(f"can't go with {objection}.", at=f"{at}periods")


def _check_hazard(spec: "AnalysisSpec", design: DesignSpec, at: str) -> None:
    if "competing" not in design.roles:
        if spec.hazard is not None:
            raise mistake("has no meaning unless the data set's event has competing codes.", at=f"{at}hazard")
        return
    if any(term.basis == "kernel" for term in spec.smooth):
        raise mistake("a kernel term can't go with competing events. Use basis: spline.", at=f"{at}smooth")
    objections = {
        f"{spec.estimator} here. Use estimator: ee": not ESTIMATORS[spec.estimator].fits_subdistribution(
            spec.error
        ),
        "entry": design.entry is not None,
        "profile_odds_rate, which needs a likelihood": spec.profile_odds_rate,
    }
    for objection in compress(objections, objections.values()) if spec.hazard != "cause_specific" else ():
        raise mistake(
            f"subdistribution can't go with {objection}. hazard: cause_specific can.", at=f"{at}hazard"
        )


def _check_study(spec: "AnalysisSpec", design: DesignSpec, at: str) -> None:
    if spec.screen is not None and design.missing == "model":
        raise mistake("needs complete covariates, and so can't go with missing: model.", at=f"{at}screen")
    if spec.validation is not None and design.event is None:
        raise mistake("needs an event column, and this data set has none.", at=f"{at}validation")
    if spec.validation is not None and spec.validation.times is not None:
        if design.entry is not None:
            raise mistake(
                "has no meaning with entry, under which no curve is scored.", at=f"{at}validation.times"
            )
        if design.time is not None and spec.validation.times[0] < 0:
            raise mistake("must be 0 or more.", at=f"{at}validation.times")
    objections = {
        spec.estimator: spec.error is None,
        "entry": design.entry is not None,
        "cluster": design.cluster is not None,
        "sampling weights": design.case_weights is not None and spec.variance == "robust",
        "a kernel term": any(term.basis == "kernel" for term in spec.smooth),
    }
    for objection in compress(objections, objections.values()) if spec.profile_odds_rate else ():
        message = f"needs a likelihood of independent patients, and there is none with {objection}."
        raise mistake(message, at=f"{at}profile_odds_rate")
