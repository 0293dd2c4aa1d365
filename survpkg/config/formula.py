"""Arithmetic in a config, such as `8 * (x - x^3)`. It is parsed and walked, and never run as Python."""

import ast
from typing import Annotated

from pydantic import AfterValidator, Field

from survpkg.config.base import mistake
from survpkg.errors import listing

# The functions and operators that a formula may use, by their names in numpy.
FUNCTIONS = ("abs", "cos", "exp", "expm1", "log", "log1p", "sin", "sqrt")
OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
LONGEST = 400


def parse(formula: str) -> ast.expr:
    """The syntax tree of a formula, in which ^ is a power."""
    return ast.parse(formula.strip().replace("^", "**"), mode="eval").body


def operation(node: ast.expr) -> tuple[str, list[ast.expr]] | None:
    """The function and the arguments of a node, or None if it is no operation that a formula may use."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return OPERATORS[type(op)], [left, right]
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)], [operand]
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            return name, [argument]
    return None


def variables(formula: str) -> set[str]:
    """The names of the columns in a formula. Raises a `mistake` if the formula is more than arithmetic."""
    found, pending = set(), [parse(formula)]
    while pending:
        node = pending.pop()
        if step := operation(node):
            pending += step[1]
        elif isinstance(node, ast.Name):
            found.add(node.id)
        elif not (isinstance(node, ast.Constant) and type(node.value) in (int, float)):
            raise mistake(
                f"{ast.unparse(node)!r} is not arithmetic. Use numbers, columns, + - * / ^, and "
                f"{listing(FUNCTIONS)}."
            )
    return found - {"pi"}


def _canonical(formula: str) -> str:
    """The formula with standard spacing, so that retyping it reruns nothing."""
    try:
        variables(formula)
        return ast.unparse(parse(formula)).replace(" ** ", "^")
    except SyntaxError, RecursionError:
        raise mistake(f"{formula!r} is not a formula. Write one such as 2 * x + exp(x^2).") from None


Formula = Annotated[str, Field(max_length=LONGEST), AfterValidator(_canonical)]
