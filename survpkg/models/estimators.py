"""The table of estimators."""

from importlib import import_module

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design
from survpkg.models.base import Model

# Each module has `build(design, spec) -> Model`. It is imported on use, as it brings in numba.
MODULES = {
    "ee": "survpkg.models.ee.model",
    "npmle": "survpkg.models.likelihood.npmle",
    "marginal": "survpkg.models.marginal.model",
    "buckley_james": "survpkg.models.linear.buckley_james",
    "aipw": "survpkg.models.linear.aipw",
}
# With a kernel term, this one takes the place of `ee`.
KERNEL_MODULE = "survpkg.models.partly_linear.model"


def build_model(design: Design, spec: ModelSpec) -> Model:
    module = MODULES[spec.estimator] if design.overview.kernel is None else KERNEL_MODULE
    model: Model = import_module(module).build(design, spec)
    return model
