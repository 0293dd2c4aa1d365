"""Checking that `labels` and `per` name things that the table has."""

import re
from collections.abc import Iterable

from survpkg.config.dataset import Presentation
from survpkg.errors import Problems, suggestion
from survpkg.terms.encoder import Encoder


def check_presentation(spec: Presentation, columns: Iterable[object], encoders: Iterable[Encoder]) -> None:
    """Raise an `InputError` for each key of `labels` or `per` that names nothing suitable.

    `encoders` are those of the data set's analyses. A label for a column that none of them uses is harmless.
    """
    if not spec.labels and not spec.per:
        return
    problems, encoders = Problems(), list(encoders)
    variables = {each.name: each for encoder in encoders for each in encoder.covariates}
    known = {*map(str, columns), *variables}
    known |= {name for encoder in encoders for term in encoder.terms for name in (term.name, term.covariate)}
    known |= {curve.name for encoder in encoders for curve in encoder.curves}
    for key in (key for key in spec.labels if key not in known):
        found = re.fullmatch(r"(.*?)\[(.*)\]", key)
        if found is None or found[1] not in known:
            problems.found.append(f"labels: there is no column {key!r}. {suggestion(key, sorted(known))}")
        elif found[1] in variables and (levels := variables[found[1]].levels) and found[2] not in levels:
            hint = suggestion(found[2], levels)
            problems.found.append(f"labels: {found[1]!r} has no level {found[2]!r}. {hint}")
    for key in spec.per:
        if key not in known:
            problems.found.append(f"per: there is no covariate {key!r}. {suggestion(key, sorted(known))}")
        elif key in variables and variables[key].levels:
            problems.found.append(
                f"per: {key!r} is categorical, so each level is compared with the reference."
            )
    problems.raise_any()
