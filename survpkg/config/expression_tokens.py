"""Rewriting an expression of `derive` or `where` in the few words that Python's parser is given.

Every name, number and quoted text becomes a placeholder, and R's operators become the Python operators of the
same precedence. So the parser never sees a user's own characters, and can't misread them or warn of them.
"""

import re
from dataclasses import dataclass

from survpkg.basics.text import tidy
from survpkg.errors import InputError

LONGEST, MOST_TOKENS, MOST_BRACKETS = 10_000, 2_000, 20
# Larger whole numbers would be rounded, and the squares of larger numbers would overflow.
LARGEST_WHOLE, LARGEST = 2**53, 1e100
SHORTEN = "Build it in steps, with a column of derive for each."


@dataclass(frozen=True)
class Column:
    """The name of a column in an expression."""

    name: str


@dataclass(frozen=True)
class Constant:
    """A number, a quoted text, true or false, or None for NA."""

    value: float | str | bool | None


_TOKEN = re.compile(
    r"""(?P<number>(?>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)(?![\w.]))
    | (?P<name>[^\W\d][\w.]*)
    | (?P<backticks>`[^`]*`)
    | (?P<text>'[^']*'|"[^"]*")
    | (?P<symbol>%in%|\*\*|&&|\|\||<>|=[<>]|[<>=!]=|[\w.]+|\S)""",
    re.VERBOSE,
)
# `%in%` binds more tightly than `in` does, so it borrows an operator that has no other use here.
_IN_PYTHON = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "^": "**", "%in%": "@"}
_KEPT = {"and", "or", "not", "in", "**", "<=", ">=", "==", "!=", *"+-*/<>()[],"}
_CONSTANTS = {"NA": None} | {
    spell(str(truth)): truth for truth in (True, False) for spell in (str.lower, str.upper, str.title)
}
_HINTS = {
    "=": "Write == to compare. A function's arguments have no names.",
    "<>": "Write != for 'is not equal to'.",
    "=<": "Write <=.",
    "=>": "Write >=.",
    "~": "Write not, or !.",
    ":": "List the values, as in x in [1, 2, 3].",
    "$": "Write the column's name alone.",
    **dict.fromkeys("'\"`", "It is opened and never closed."),
    **dict.fromkeys("‘’“”", "Use straight quotes."),
}
ODD_NAMES = "Put text in quotes, and a name with spaces or symbols in backticks, as in `tumour size`."


def in_python(expression: str) -> tuple[str, dict[str, Column | Constant]]:
    """The expression for Python's parser, and what each of its placeholders stands for."""
    if len(expression) > LONGEST:
        raise InputError(f"is longer than {LONGEST:,} characters. {SHORTEN}")
    words: list[str] = []
    leaves: dict[str, Column | Constant] = {}
    open_brackets = 0
    for match in _TOKEN.finditer(expression):
        word = _IN_PYTHON.get(match[0], match[0].lower())
        if word not in _KEPT and match[0] not in _IN_PYTHON:
            word = f"leaf{len(words)}"
            leaves[word] = _leaf(str(match.lastgroup), match[0])
        words.append(word)
        open_brackets += (word in ("(", "[")) - (word in (")", "]"))
        if open_brackets > MOST_BRACKETS:
            raise InputError(f"has brackets more than {MOST_BRACKETS} deep. {SHORTEN}")
    if not words:
        raise InputError("is empty. Write an expression, such as age >= 65.")
    if len(words) > MOST_TOKENS:
        raise InputError(f"has more than {MOST_TOKENS:,} names, values and operators. {SHORTEN}")
    return " ".join(words), leaves


def _leaf(kind: str, token: str) -> Column | Constant:
    if kind == "symbol":
        raise InputError(f"can't have {token[:40]!r} in it. {_HINTS.get(token, ODD_NAMES)}")
    if re.search("[\ud800-\udfff]", token):
        raise InputError(f"has a broken character in {token[:40]!a}. Type it again.")
    if kind == "number":
        if float(token) >= (LARGEST_WHOLE if token.isdigit() else LARGEST):
            raise InputError(f"has a number that is too large ({token[:40]}). Put an identifier in quotes.")
        return Constant(float(token))
    if kind == "text":
        return Constant(tidy(token[1:-1]))
    if kind == "backticks":
        return Column(token[1:-1])
    return Constant(_CONSTANTS[token]) if token in _CONSTANTS else Column(token)
