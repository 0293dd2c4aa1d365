"""The expressions of `derive` and `where`, such as `weight / height^2`. They are parsed, and never run.

Python's parser reads the tokens, and only the nodes that are listed here are copied into a tree of our own.
`cohort/assembly/evaluation.py` computes that tree on a table.
"""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from survpkg.basics.text import folded
from survpkg.config.expression_tokens import ODD_NAMES, SHORTEN, Column, Constant, in_python
from survpkg.errors import InputError, suggestion

__all__ = ["Call", "Column", "Constant", "Node", "columns_in", "parse", "sources_of"]

DEEPEST, MANY = 100, 100
TRANSFORMS = ("abs", "exp", "log", "log10", "log1p", "log2", "sqrt")
# Each function's fewest and most arguments, and an example.
FUNCTIONS = {
    "cut": (2, MANY, "cut(age, [50, 65])"),
    "days": (2, 3, "days(diagnosed, died), or days(diagnosed, died, '%d/%m/%Y')"),
    "first": (2, MANY, "first(died, last_seen)"),
    "ifelse": (3, 3, "ifelse(age >= 65, 'old', 'young')"),
    "left": (2, 2, "left(barcode, 12)"),
    "max": (2, MANY, "max(a, b), which is the larger of the two in each row"),
    "min": (2, MANY, "min(a, b), which is the smaller of the two in each row"),
    "missing": (1, 1, "missing(age)"),
    "right": (2, 2, "right(barcode, 2)"),
} | {name: (1, 1, f"{name}(x)") for name in TRANSFORMS}
_OUR_NAMES = {"is.na": "missing", "isna": "missing", "pmin": "min", "pmax": "max", "coalesce": "first"}
_ARITHMETIC: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_ORDERINGS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_COMPARISONS = _ORDERINGS | {ast.Eq: "==", ast.NotEq: "!="}
_USE_MISSING = "A comparison with an empty cell is empty. Write missing(x), or not missing(x)."


@dataclass(frozen=True)
class Call:
    """A function or an operator, with its arguments. The values of a list follow the first argument."""

    function: str
    arguments: tuple[Node, ...]


Node = Call | Column | Constant


@lru_cache(maxsize=256)
def parse(expression: str) -> Node:
    """The tree of an expression. An `InputError`'s message has the expression as its unspoken subject."""
    source, leaves = in_python(expression)
    try:
        tree = ast.parse(source, mode="eval").body
    except SyntaxError:
        raise InputError(f"can't be read. Check its brackets and operators. {ODD_NAMES}") from None
    except RecursionError, MemoryError:
        raise InputError(f"is more than {DEEPEST} operations deep. {SHORTEN}") from None
    return _Copier(leaves).copy(tree, 0)


def columns_in(expression: str) -> tuple[str, ...]:
    """The names of the columns that an expression uses, as it spells them, in order and without repeats."""
    found, pending = [], [parse(expression)]
    while pending:
        node = pending.pop()
        if isinstance(node, Call):
            pending += reversed(node.arguments)
        elif isinstance(node, Column):
            found.append(node.name)
    return tuple(dict.fromkeys(found))


def sources_of(derived: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    """All the columns, raw or derived, behind each derived column. Every name is `folded`.

    `derived` has each new column's name and expression, in order.
    """
    sources: dict[str, set[str]] = {}
    for name, expression in derived:
        direct = set(map(folded, columns_in(expression)))
        sources[folded(name)] = direct.union(*(sources.get(each, ()) for each in direct))
    return sources


def with_sources(derived: Iterable[tuple[str, str]], names: Iterable[str]) -> set[str]:
    """The folded names of these columns, and of all that they are derived from."""
    sources, found = sources_of(derived), set(map(folded, names))
    return found.union(*(sources.get(name, ()) for name in found))


@dataclass(frozen=True)
class _Copier:
    """Copies the allowed nodes of Python's tree, with each placeholder replaced by what it stands for."""

    leaves: Mapping[str, Column | Constant]

    def copy(self, node: ast.expr, depth: int) -> Node:
        if (depth := depth + 1) > DEEPEST:
            raise InputError(f"is more than {DEEPEST} operations deep. {SHORTEN}")
        if self._items(node) is not None:
            raise InputError("has a list or a comma where one value belongs. A list follows in, or is cut's.")
        match node:
            case ast.Name(placeholder):
                return self.leaves[placeholder]
            case ast.BinOp(ast.BinOp(a, ast.Mult() | ast.Div() as op, b) as left, ast.MatMult(), values) if (
                left.col_offset == node.col_offset  # no bracket, so R reads a * (b %in% values)
            ):
                return Call(_ARITHMETIC[type(op)], (self.copy(a, depth), self._among(b, values, depth)))
            case ast.BinOp(left, ast.MatMult(), values) | ast.Compare(left, [ast.In()], [values]):
                return self._among(left, values, depth)
            case ast.Compare(left, [ast.NotIn()], [values]):
                return Call("not", (self._among(left, values, depth),))
            case ast.Compare(left, operators, others):
                return _comparison(operators, [self.copy(each, depth) for each in (left, *others)])
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return Call(_ARITHMETIC[type(op)], (self.copy(left, depth), self.copy(right, depth)))
            case ast.BoolOp(logic, operands):
                return Call(type(logic).__name__.lower(), tuple(self.copy(each, depth) for each in operands))
            case ast.UnaryOp(ast.Not(), operand):
                return Call("not", (self.copy(operand, depth),))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return _signed(self.copy(operand, depth), isinstance(sign, ast.USub))
            case ast.Call(ast.Name(placeholder), arguments, []) if name := self._name(placeholder):
                if name == "cut" and len(arguments) == 2:
                    arguments = [arguments[0], *(self._items(arguments[1]) or arguments[1:])]
                _require_function(name, len(arguments))
                return _checked(Call(name, tuple(self.copy(each, depth) for each in arguments)))
        raise InputError("can't be read. Check its brackets, and write * for a product.")

    def _name(self, placeholder: str) -> str | None:
        return leaf.name.lower() if isinstance(leaf := self.leaves[placeholder], Column) else None

    def _items(self, node: ast.expr) -> list[ast.expr] | None:
        """The items of `[a, b]`, `(a, b)` or `c(a, b)`, or None for any other node."""
        match node:
            case ast.List(items) | ast.Tuple(items):
                return items
            case ast.Call(ast.Name(placeholder), items, []) if self._name(placeholder) == "c":
                return items
        return None

    def _among(self, subject: ast.expr, listed: ast.expr, depth: int) -> Call:
        items = self._items(listed)
        values = [self.copy(each, depth) for each in ([listed] if items is None else items)]
        if not values or not all(isinstance(value, Constant) for value in values):
            raise InputError("needs a list of numbers or of quoted texts after in, as in x in ['a', 'b'].")
        if Constant(None) in values:
            raise InputError(f"lists NA. {_USE_MISSING}")
        return Call("in", (self.copy(subject, depth), *values))


def _signed(operand: Node, is_negative: bool) -> Node:
    if isinstance(operand, Constant) and isinstance(operand.value, float):
        return Constant(-operand.value) if is_negative else operand
    return Call("-" if is_negative else "+", (Constant(0.0), operand))


def _comparison(operators: list[ast.cmpop], operands: list[Node]) -> Call:
    """One comparison, or a range such as `18 <= age < 65`, which holds if both of its comparisons do."""
    signs = [_COMPARISONS.get(type(operator), "in") for operator in operators]
    if Constant(None) in operands or Constant("") in operands:
        raise InputError(f"compares with an empty value. {_USE_MISSING}")
    if len(signs) == 1:
        return Call(signs[0], tuple(operands))
    if [sign[0] for sign in signs] not in (["<", "<"], [">", ">"]):
        raise InputError("chains comparisons that aren't a range, as 18 <= age < 65 is. Join them with and.")
    if isinstance(operands[1], Call) and _has_range(operands[1]):  # each would double the work
        raise InputError(f"has a range within a range. {SHORTEN}")
    return Call("range", (Call(signs[0], tuple(operands[:2])), Call(signs[1], tuple(operands[1:]))))


def _has_range(call: Call) -> bool:
    return call.function == "range" or any(_has_range(a) for a in call.arguments if isinstance(a, Call))


def _require_function(name: str, count: int) -> None:
    if name not in FUNCTIONS:
        advice = suggestion(_OUR_NAMES.get(name, name), FUNCTIONS)
        raise InputError(f"uses {name!r}, which is not a function here. {advice}")
    fewest, most, example = FUNCTIONS[name]
    if not fewest <= count <= most:
        raise InputError(f"gives {name} too {'few' if count < fewest else 'many'} values. Write {example}.")


def _checked(call: Call) -> Call:
    """The call, if the arguments that must be constants are so."""
    values = [each.value if isinstance(each, Constant) else None for each in call.arguments[1:]]
    numbers = [value for value in values if isinstance(value, float)]
    if call.function == "cut" and (len(numbers) < len(values) or any(a >= b for a, b in pairwise(numbers))):
        needs = "numbers in rising order to cut at"
    elif call.function in ("left", "right") and not (numbers and numbers[0].is_integer() and numbers[0] >= 1):
        needs = "a whole number of characters, 1 or more"
    elif call.function == "days" and not all(isinstance(value, str) and "%" in value for value in values[1:]):
        needs = "a format in quotes as its third value"
    else:
        return call
    raise InputError(f"must give {call.function} {needs}. Write {FUNCTIONS[call.function][2]}.")
