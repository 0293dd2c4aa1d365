"""The value of a config's formula."""

import ast
from collections.abc import Mapping

import numpy as np

from survpkg.config.formula import operation, parse
from survpkg.errors import InputError
from survpkg.numerics.arrays import Floats


def evaluate(formula: str, columns: Mapping[str, Floats]) -> Floats:
    """A value for each row of `columns`."""

    def value_of(node: ast.expr) -> Floats:
        if step := operation(node):
            return getattr(np, step[0])(*map(value_of, step[1]))
        if isinstance(node, ast.Name):
            return np.array(np.pi) if node.id == "pi" else columns[node.id]
        return np.array(float(ast.unparse(node)))

    with np.errstate(all="ignore"):
        values = value_of(parse(formula))
    if not np.isfinite(values).all():
        raise InputError(f"the formula {formula} is infinite or undefined for some rows.")
    return np.broadcast_to(values, next(iter(columns.values())).shape)
