"""The nonparametric maximum likelihood estimator of Du, Zhang and Lu (2012)."""

from survpkg.estimators.declaration import Cost, Estimator


def _objection_to_ties(ties: str, error: object) -> str | None:
    is_served = ties == "breslow" or error == "ph"
    return None if is_served else "has Efron's rule under error: ph alone. Use estimator: ee, or remove ties."


ESTIMATOR = Estimator(
    module="survpkg.estimators.npmle.profile_likelihood",
    fitted_by="nonparametric maximum likelihood (Du et al., 2012)",
    options={"error": "ph", "ties": "breslow"},
    objection_to_ties=_objection_to_ties,
    roles=("time", "start", "event", "case_weights", "strata", "cluster", "competing"),
    fits_subdistribution=lambda error: error == "ph",
    # Outside `ph`, the likelihood under delayed entry isn't concave and need not have a maximum.
    roles_under_ph=("entry",),
    quicker="ee",
    has_firth=True,
    has_working_sets=True,
    cost=lambda spec: Cost(8),
)
