"""The chain, as pure functions: screen → initial fit → weights → path → select → resample → summarise.

It starts from a `Design`, which `survpkg.data.preparation.prepare` makes. A workflow job reads a stage's
inputs from artifacts and `survpkg.fit` passes them in memory. Coefficients pass between stages on the
covariates' own scale, exactly as they are stored, so both routes give the same numbers to the last bit.
Models and selection work on standardised terms, and this package is the only place that converts.
"""

from survpkg.stages.chain import analyse, read_held_out, run_chain
from survpkg.stages.checks import check
from survpkg.stages.fitting import compute_weights, fit_initial, profile_rate, select, trace_path
from survpkg.stages.problem import Problem
from survpkg.stages.resampling import replicated_names, resample
from survpkg.stages.summary import summarise
from survpkg.stages.tuning import Choice, choose, cross_validate
from survpkg.stages.validation import validate

__all__ = [
    "Choice",
    "Problem",
    "analyse",
    "check",
    "choose",
    "compute_weights",
    "cross_validate",
    "fit_initial",
    "profile_rate",
    "read_held_out",
    "replicated_names",
    "resample",
    "run_chain",
    "select",
    "summarise",
    "trace_path",
    "validate",
]
