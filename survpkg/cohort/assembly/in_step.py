"""Refusing to fill the empty cells of a derived column apart from the columns that it is tied to.

The models of missing values treat each column as free. Given both `age` and `old = age >= 65`, they could
make a patient 40 and old. A transform or a product under `covariates` is safe, as it follows its imputed
column.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from survpkg.basics.text import folded
from survpkg.config.expressions import sources_of
from survpkg.errors import Problems, quoted
from survpkg.numerics.arrays import Floats

FOR_A_FIT = (
    "Keep only one of them among the covariates and auxiliary columns, or set missing: drop. A transform or "
    "a product, such as log(bili), age^2 or age:sex, stays in step if it is written under covariates instead."
)
FOR_A_PREDICTION = "Fill in the columns that it is derived from, or remove those rows."


def require_imputable(
    derived: Sequence[tuple[str, str]], values: Mapping[str, Floats], missing: str | None = None
) -> None:
    """Refuse empty cells in a derived column that is tied to another column of the model.

    Two columns are tied if one is derived from the other, or both from a third. `values` has the model's
    columns, and `missing` is the data set's key, or None for new patients.
    """
    if not derived:
        return
    sources, problems = sources_of(derived), Problems()
    behind = {name: {key, *sources.get(key, ())} for name in values if (key := folded(name))}
    for name in (name for name in behind if folded(name) in sources):
        tied = [other for other in behind if other != name and behind[name] & behind[other]]
        if tied and (gaps := int(np.isnan(values[name]).sum())):
            filler = "a prediction" if missing is None else f"missing: {missing}"
            problems.found.append(
                f"derive.{name}: is empty in {gaps} of the {len(values[name])} rows, and {filler} would fill "
                f"it out of step with {quoted(tied)}, which comes from the same data. "
                f"{FOR_A_PREDICTION if missing is None else FOR_A_FIT}"
            )
    problems.raise_any()
