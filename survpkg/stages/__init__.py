"""The chain, as pure functions: initial fit → weights → path → select → resample → summarise.

It starts from a `Design`, which `survpkg.data.preparation.prepare` makes. A workflow job reads a stage's
inputs from artifacts and `survpkg.fit` passes them in memory. Coefficients pass between stages on the
covariates' own scale, exactly as they are stored, so both routes give the same numbers to the last bit.
Models and selection work on standardised terms, and this package is the only place that converts.
"""

from survpkg.stages.chain import analyse, run_chain
from survpkg.stages.checks import check
from survpkg.stages.fitting import compute_weights, fit_initial, select, trace_path
from survpkg.stages.resampling import replicated_names, resample
from survpkg.stages.summary import summarise

__all__ = [
    "analyse",
    "check",
    "compute_weights",
    "fit_initial",
    "replicated_names",
    "resample",
    "run_chain",
    "select",
    "summarise",
    "trace_path",
]
