"""Linear regression with missing predictors (Johnson, Lin and Zeng)."""

from survpkg.estimators.declaration import Cost, Estimator

ESTIMATOR = Estimator(
    module="survpkg.estimators.aipw.augmented",
    fitted_by="augmented inverse probability weighting (Robins et al., 1994; Johnson et al., 2008)",
    options={"max_weight": None},
    roles=("response", "case_weights", "cluster"),
    needs_roles=(),
    missing=("error", "drop", "model"),
    variances=("robust",),
    methods=("perturbation", "influence"),
    cost=lambda spec: Cost(5),
    tables={"missingness": {"step": "int64", "term": "str", "estimate": "float64", "se": "float64"}},
)
