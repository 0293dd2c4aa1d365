import operator
import random

import numpy as np
import pandas as pd
import pytest

from survpkg.cohort.assembly.evaluation import evaluate
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError

TABLE = pd.DataFrame(
    {
        "x": [0, 2, None, 50],
        "Sex": [" f", "F", "m", None],
        "code": ["01", "02", "Unknown", "10"],
        "lab": ["1.5", "<5", "3", "4"],
        "stage": ["II", "I", "X", "III"],
        "grade": pd.Categorical(["low", "high", None, "mid"], ["low", "mid", "high"], ordered=True),
        "primary": ["true", "False", "'--", "TRUE"],
        "single": np.array([1.1, 1.2, 1.0, 2], np.float32),
        "start": ["01/02/2020", "03/04/2020", None, "05/06/2020"],
        "died": ["13/02/2020", None, None, "[Not Available]"],
        "seen": pd.to_datetime(["2021-01-01", "2020-04-01", "2020-01-01", "2020-06-15"]),
    }
)


def values_of(expression, table=TABLE, **keys):
    column = evaluate(expression, table, DesignSpec.parse({"time": "t", "event": "e"} | keys))
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("x > 1 and sex == 'f'", [False, True, False, None]),
        ("x > 1 or sex == 'm'", [False, True, True, True]),
        ("sex not in ['m']", [True, True, False, None]),
        ("0 < x <= 2", [False, True, None, False]),
        ("x^0", [1, 1, None, 1]),
        ("max(x, 1)", [1, 2, None, 50]),
        ("first(x, -1)", [0, 2, -1, 50]),
        ("ifelse(x > 0, 100 / x, NA)", [None, 50, None, 2]),
        ("x > 0 & log(x) > 1", [False, False, None, True]),
        ("cut(x, [0, 2.5])", ["<=0", ">0 to 2.5", None, ">2.5"]),
        ("code + 1", [2, 3, None, 11]),
        ("code == '01'", [True, False, False, False]),
        ("missing(code)", [False, False, True, False]),
        ("ifelse(lab == '<5', 2.5, lab)", [1.5, 2.5, 3, 4]),
        ("right(left(lab, 2), 1)", [".", "5", "3", "4"]),
        ("left(x, 1) * 2", [0, 4, None, 10]),
        ("grade >= 'mid'", [False, True, None, True]),
        ("min(grade, 'mid')", ["low", "mid", None, "mid"]),
        ("primary", [True, False, None, True]),
        ("primary == 'true'", [True, False, False, True]),
        ("single <= 1.1", [True, False, True, False]),
        # `died` shows that the day comes first in `start`.
        ("days(start, first(died, seen))", [12, -2, None, 10]),
        ("days(start, '2020-06-05', '%m/%d/%Y')", [155, 93, None, 30]),
        ("seen >= '2020-06-15'", [True, False, False, True]),
    ],
)
def test_an_expression_has_the_value_worked_out_by_hand(expression, expected):
    assert values_of(expression) == expected


def test_the_keys_of_the_data_set_say_how_cells_are_read():
    assert values_of("x + 1", missing_values={"X": [50]}) == [1, 3, None, None]
    assert values_of("sex == 'f'", exact_levels=["sex"]) == [True, False, False, None]
    order = {"stage": ["III", "II", "I"]}
    assert values_of("stage != 'X' and stage >= 'II'", levels=order) == [True, True, False, False]
    with pytest.raises(InputError, match="'X', in index 2, has no place in the order"):
        values_of("stage >= 'II'", levels=order)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("log(x)", r"log\(0\) is undefined or huge, in index 0\."),
        ("1 / x", "1 / 0 is undefined"),
        ("9^9^9", "undefined or huge"),
        ("stag == 'I'", "no column 'stag'. Did you mean 'stage'"),
        ("stage in ['I', 'IIII']", "no level 'IIII'. Did you mean 'III'"),
        ("sex == 1", "can't compare 'sex'"),
        ("x == '2'", "can't compare 'x'"),
        ("ifelse(x > 1, 'a', 2)", "can't mix"),
        ("stage > 'I'", "has no order"),
        ("x == 0 | 1", "needs true or false"),
        ("lab > 2", r"column 'lab' has text \('<5'\) in index 1"),
        ("seen - seen", r"days\(start, end\)"),
        ("days(start, seen)", "either way round .* give days their format"),
        ("seen > '01/02/2020'", "is not a date"),
    ],
)
def test_an_expression_that_has_no_sure_value_is_refused(expression, message):
    with pytest.raises(InputError, match=message):
        values_of(expression)


class RandomExpressions:
    """Makes an expression as text with the fewest brackets, with its precedence and its value in pandas."""

    OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)

    def __init__(self, table, seed):
        self.table, self.pick = table, random.Random(seed).choice

    @staticmethod
    def within(made, least):
        return made[0] if made[1] >= least else f"({made[0]})"

    def number(self, depth):
        form = self.pick(
            ["column", "column", "constant"] + [*"+-*/^", "sign", "log", "max", "first", "if"] * depth
        )
        if form == "column":
            name = self.pick(["a", "b.c", "d e"])
            return f"`{name}`" if " " in name else name, self.ATOM, self.table[name]
        if form == "constant":
            value = self.pick([0, 1, 2.5])
            return str(value), self.ATOM, pd.Series(value, self.table.index, "Float64")
        x, y = self.number(depth - 1), self.number(depth - 1)
        if form in "+-*":
            rank = self.PRODUCT if form == "*" else self.SUM
            value = {"+": operator.add, "-": operator.sub, "*": operator.mul}[form](x[2], y[2])
            return f"{self.within(x, rank)} {form} {self.within(y, rank + 1)}", rank, value
        if form == "if":
            test = self.truth(depth - 1)
            value = x[2].where(test[2].fillna(False), y[2]).mask(test[2].isna())
            return f"ifelse({test[0]}, {x[0]}, {y[0]})", self.ATOM, value
        return {
            "/": (
                f"{self.within(x, self.PRODUCT)} / (abs({y[0]}) + 1)",
                self.PRODUCT,
                x[2] / (y[2].abs() + 1),
            ),
            "^": (f"{self.within(x, self.ATOM)}^2", self.POWER, x[2] ** 2),
            "sign": (f"-{self.within(x, self.SIGN)}", self.SIGN, -x[2]),
            "log": (f"log1p(abs({x[0]}))", self.ATOM, np.log1p(x[2].abs())),
            "max": (f"max({x[0]}, {y[0]})", self.ATOM, np.maximum(x[2], y[2])),
            "first": (f"first({x[0]}, {y[0]})", self.ATOM, x[2].fillna(y[2])),
        }[form]

    def truth(self, depth):
        form = self.pick(["compare", "compare", "in", "missing", "cut"] + ["and", "or", "not"] * depth)
        if form == "in":
            text = self.pick(["arm in ['p', 'q']", "arm %in% c('p', \"q\")"])
            return (
                text,
                self.COMPARISON,
                self.table.arm.isin(["p", "q"]).astype("boolean").mask(self.table.arm.isna()),
            )
        if form in ("and", "or", "not"):
            p, q = self.truth(depth - 1), self.truth(depth - 1)
            if form == "not":
                return self.pick(["not ", "!"]) + self.within(p, self.NOT), self.NOT, ~p[2]
            rank, sign, value = (self.AND, "&", p[2] & q[2]) if form == "and" else (self.OR, "|", p[2] | q[2])
            return (
                f"{self.within(p, rank)} {self.pick([form, sign, sign * 2])} {self.within(q, rank)}",
                rank,
                value,
            )
        x, y = self.number(depth), self.number(depth)
        if form == "missing":
            return f"missing({x[0]})", self.ATOM, x[2].isna().astype("boolean")
        if form == "cut":
            codes = pd.cut(x[2].astype(float), [-np.inf, 0, 2, np.inf], labels=False).astype("Float64")
            return f"cut({x[0]}, [0, 2]) == '>0 to 2'", self.COMPARISON, codes == 1
        sign, name = self.pick(
            [("<", "lt"), ("<=", "le"), (">", "gt"), (">=", "ge"), ("==", "eq"), ("!=", "ne")]
        )
        return f"{x[0]} {sign} {y[0]}", self.COMPARISON, getattr(operator, name)(x[2], y[2])


def test_random_expressions_agree_with_pandas():
    generator = np.random.default_rng(1)
    table = pd.DataFrame(generator.integers(-2, 4, (40, 3)), columns=["a", "b.c", "d e"], dtype="Float64")
    table = table.assign(arm=generator.choice([*"pqr"], 40)).mask(generator.random((40, 4)) < 0.15)
    spec, maker = DesignSpec.parse({"time": "t", "event": "e"}), RandomExpressions(table, 1)
    for make in [maker.number, maker.truth] * 30:
        text, _, expected = make(3)
        found = evaluate(text, table, spec)
        np.testing.assert_array_equal(found.astype(float), expected.astype(float), text)
