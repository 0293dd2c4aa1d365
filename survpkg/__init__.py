"""Variable selection with honest uncertainty for semiparametric survival regression.

The names in `__all__` and `survpkg.sklearn.SurvivalModel` are the whole Python interface.
"""

from typing import TYPE_CHECKING

from survpkg.basics.version import __version__
from survpkg.errors import ConvergenceError, InputError
from survpkg.workflow.layout import SNAKEFILE

if TYPE_CHECKING:
    from survpkg.api import fit, fit_equations, load, read_table
    from survpkg.model import Model, load_model
    from survpkg.results.fit import Fit

__all__ = ["SNAKEFILE", "ConvergenceError", "Fit", "InputError", "Model", "__version__"]
__all__ += ["fit", "fit_equations", "load", "load_model", "read_table"]


def __getattr__(name: str) -> object:
    # The Snakefile and the commands import this package too, and must not wait for numpy and pandas.
    if name not in __all__:
        raise AttributeError(f"module 'survpkg' has no attribute {name!r}")
    from survpkg import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
