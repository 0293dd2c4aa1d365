"""What the calculator's script is given: its inputs, the derived columns, the equation and the baselines.

Text is compared after folding its case, which is done here. A derived column that the script can't compute is
asked for directly.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from survpkg.basics.text import folded
from survpkg.cohort.assembly.evaluation import cut_levels
from survpkg.config.expressions import TRANSFORMS, Column, Constant, Node, parse
from survpkg.config.reader import level_name
from survpkg.errors import InputError
from survpkg.estimators.families import family_of
from survpkg.prediction.export import format as stored
from survpkg.prediction.export.equation import Equation, Factor
from survpkg.prediction.export.loading import predictor_of

# The functions that take and give numbers. True is 1 and false is 0.
OF_NUMBERS = {*"+-*/^<>", "<=", ">=", "and", "or", "not", "range", "min", "max", *TRANSFORMS}
# With more inputs than this, the calculator asks only for those of the fit, and gives no intervals.
MOST_INPUTS = 60
TRUTHS = {"false": 0, "true": 1}

Value = float | str


@dataclass(frozen=True)
class Input:
    """A field of the form: a number, or a choice among levels, each with the value that it stands for."""

    name: str
    choices: dict[str, Value] = field(default_factory=dict)
    range: tuple[float, float] | None = None


class _NotComputable(Exception):
    """An expression needs dates, parts of a text, empty cells or an order of levels."""


def calculator_program(file: stored.ModelFile) -> tuple[list[Input], dict[str, Any]]:
    """The form's inputs, and the data of its script."""
    predictor = predictor_of(file)
    if len(Equation.of(predictor).columns) > MOST_INPUTS:
        predictor = predictor.without_replicates()
    if len((equation := Equation.of(predictor)).columns) > MOST_INPUTS:
        raise InputError(f"a calculator can't ask for more than {MOST_INPUTS} covariates. Export model.json.")
    known = {each.name: stored.Column(name=each.of, range=each.range) for each in file.curves}
    known = {each.name: each for each in (*known.values(), *file.covariates, *file.strata_by)}
    columns = {name: known[name] for name in (*equation.columns, *(each.name for each in file.strata_by))}
    form = _Form(file, known)
    for name in columns:
        form.add(name)
    family = None if file.error is None else family_of(file.error)
    causes = [
        {
            "coefficients": coefficients.tolist(),
            "baselines": [
                steps.model_dump(exclude=None if predictor.replicates else {"replicates"})
                for steps in cause.baselines
            ],
        }
        for cause, coefficients in zip(file.causes, equation.coefficients, strict=True)
    ]
    program = {
        "inputs": [
            {"key": folded(each.name), "values": list(each.choices.values())} for each in form.inputs.values()
        ],
        "derived": list(form.derived.items()),
        "columns": [
            {"key": folded(name), "label": file.labels.get(name, name), "range": each.range}
            | {"levels": [_spellings(each, level) for level in each.levels]}
            for name, each in columns.items()
        ],
        "products": [
            {"factors": [_factor(each, columns) for each in factors], "window": window}
            for factors, window in equation.products
        ],
        "strata": list(_strata(file, list(columns))),
        "followUp": file.follow_up,
        "family": family and {"oddsRate": family.odds_rate, "probit": family.probit},
        "causes": causes,
        "level": file.level,
    }
    return list(form.inputs.values()), program


def _spellings(column: stored.Column, level: str) -> list[Value]:
    """The values that mean a level: its text, and any number that it spells."""
    found: list[Value] = [level if column.exact else folded(level)]
    with suppress(ValueError):
        number = float(TRUTHS.get(folded(level), level))
        found += [number] if abs(number) < 1e300 else []
    return found


def _factor(factor: Factor, columns: dict[str, stored.Column]) -> dict[str, Any]:
    found: dict[str, Any] = {"column": list(columns).index(factor.column)}
    if factor.level is not None:
        return found | {"level": columns[factor.column].levels.index(factor.level)}
    found |= (
        {"transform": factor.transform.function, "power": factor.transform.power} if factor.transform else {}
    )
    return found | {
        "limits": factor.limits,
        "knot": factor.knot,
        "degree": factor.degree,
        "isTruncated": factor.is_truncated,
    }


def _strata(file: stored.ModelFile, columns: list[str]) -> Iterator[list[list[int]]]:
    """For each stratum, the position of each of its columns and of that column's level."""
    places = {}
    for choice in product(*(enumerate(each.levels) for each in file.strata_by)):
        pairs = list(zip(file.strata_by, choice, strict=True))
        name = ", ".join(f"{each.name}={level}" if pairs[1:] else level for each, (_, level) in pairs)
        places[name] = [[columns.index(each.name), code] for each, (code, _) in pairs]
    return (places[name] for name in file.strata or [""])


class _Form:
    """The inputs and the derived columns that are needed so far, by their folded names."""

    def __init__(self, file: stored.ModelFile, columns: dict[str, stored.Column]):
        self._columns = {folded(name): column for name, column in columns.items()}
        self._sources = {folded(each.name): each for each in file.sources}
        self._expressions = {folded(each.name): each.expression for each in file.derive}
        self._labels = file.labels
        self.inputs: dict[str, Input] = {}
        self.derived: dict[str, Any] = {}
        self._is_text: dict[str, bool] = {}

    def add(self, name: str) -> bool:
        """Compute a column, or else ask for it. Returns whether it is text."""
        if (key := folded(name)) not in self._is_text:
            before = dict(self.inputs), dict(self.derived), dict(self._is_text)
            try:
                if key not in self._expressions:
                    raise _NotComputable
                self.derived[key], self._is_text[key] = self._tree(parse(self._expressions[key]))
            except _NotComputable:
                self.inputs, self.derived, self._is_text = before
                self.inputs[key] = self._input(name)
                self._is_text[key] = any(isinstance(each, str) for each in self.inputs[key].choices.values())
        return self._is_text[key]

    def _input(self, name: str) -> Input:
        column, source = self._columns.get(folded(name)), self._sources.get(folded(name))
        if column is not None and column.range and (codes := self._labelled_codes(column)):
            return Input(column.name, codes)
        if column is not None:
            place = -1 if source is not None and source.kind != "text" else 0
            return Input(
                column.name,
                {level: _spellings(column, level)[place] for level in column.levels},
                column.range,
            )
        if source is not None and source.kind in ("number", "truth"):
            return Input(source.name, dict(TRUTHS) if source.kind == "truth" else {})
        if source is None or not source.levels or source.exact:
            raise _NotComputable
        return Input(source.name, {level: folded(level) for level in source.levels})

    def _labelled_codes(self, column: stored.Column) -> dict[str, Value]:
        """A number's values, if it is a code: each whole number in its range has a label."""
        low, high = column.range or (0, 0)
        names = [level_name(x) for x in np.arange(low, high + 1)] if high - low < 20 else ["none"]
        is_coded = all(f"{column.name}[{name}]" in self._labels for name in names)
        return {name: float(name) for name in names} if is_coded else {}

    def _tree(self, node: Node) -> tuple[Any, bool]:
        """A node as the script takes it, and whether its value is text."""
        if isinstance(node, Constant):
            if isinstance(node.value, str):
                return {"value": folded(node.value)}, True
            if node.value is None:
                raise _NotComputable
            return {"value": float(node.value)}, False
        if isinstance(node, Column):
            if (column := self._columns.get(folded(node.name))) is not None and column.exact:
                raise _NotComputable
            return {"column": folded(node.name)}, self.add(node.name)
        trees, kinds = zip(*map(self._tree, node.arguments), strict=True)
        is_served = (
            not any(kinds)
            if node.function in {*OF_NUMBERS, "cut"}
            else len(set(kinds[node.function == "ifelse" :])) == 1
            and node.function in ("==", "!=", "in", "ifelse")
        )
        if not is_served:
            raise _NotComputable
        tree = {"call": node.function, "of": trees}
        if node.function == "cut":
            return tree | {
                "levels": [folded(each) for each in cut_levels([each["value"] for each in trees[1:]])]
            }, True
        return tree, node.function == "ifelse" and kinds[1]
