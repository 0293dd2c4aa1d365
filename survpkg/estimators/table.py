"""The table of estimators."""

from importlib import import_module

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design
from survpkg.estimators.interface import Model

# Each module has `build(design, spec) -> Model`. It is imported on use, as it brings in numba.
MODULES = {
    "ee": "survpkg.estimators.ee.profiled_score",
    "npmle": "survpkg.estimators.npmle.profile_likelihood",
    "marginal": "survpkg.estimators.marginal.rank_likelihood",
    "buckley_james": "survpkg.estimators.buckley_james.least_squares",
    "aipw": "survpkg.estimators.aipw.augmented",
}
# With a kernel term, this one takes the place of `ee`.
KERNEL_MODULE = "survpkg.estimators.ee.kernel.partly_linear"


def build_model(design: Design, spec: ModelSpec) -> Model:
    module = MODULES[spec.estimator] if design.overview.kernel is None else KERNEL_MODULE
    model: Model = import_module(module).build(design, spec)
    return model
