"""New subjects, encoded as the rows of a design were."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.arrays import Floats, Integers
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.columns import as_numbers, refuse_rows, with_clean_text
from survpkg.data.design import Design, Outcome, Overview
from survpkg.data.factors import as_factor, find_level
from survpkg.data.names import respelt
from survpkg.data.outcome import read_events, read_times
from survpkg.data.roles import cast_columns, drop_incomplete, drop_weightless, weights_and_clusters
from survpkg.errors import InputError, Problems, quoted


@dataclass(frozen=True)
class Subjects:
    matrix: Floats  # (subjects, the terms that were asked for)
    stratum: Integers
    kernel_values: Floats | None

    @classmethod
    def of(cls, design: Design, terms: Integers) -> "Subjects":
        return cls(design.matrix[:, terms], design.outcome.stratum, design.kernel_values)

    def __getitem__(self, rows: slice) -> "Subjects":
        kernel = None if self.kernel_values is None else self.kernel_values[rows]
        return Subjects(self.matrix[rows], self.stratum[rows], kernel)


def encode_subjects(
    frame: pd.DataFrame, overview: Overview, terms: Integers, expected: Sequence[str] = ()
) -> Subjects:
    """The terms at these positions. The `expected` columns must be there too, but may have empty cells."""
    wanted = [overview.terms[position] for position in terms]
    curved = [column for curve in overview.all_curves for column in (curve.of, curve.multiplier) if column]
    strata = [overview.roles["strata"]] if overview.strata else []
    used = list(dict.fromkeys([*(term.covariate for term in wanted), *curved, *strata]))
    problems, needed = Problems(), list(dict.fromkeys([*used, *expected]))
    frame = respelt(frame, {"the new subjects": needed}, problems)
    problems.raise_any()
    frame = with_clean_text(frame[needed])

    variables = {variable.name: variable for variable in overview.covariates}
    columns: dict[str, Floats] = {}
    stratum = np.zeros(len(frame), np.int64)
    for name, column in frame.items():
        with problems.noted():
            present = column.notna().to_numpy()
            if name in used:
                refuse_rows(
                    column, ~present, "is empty", "A prediction needs it. Fill it in, or remove the row."
                )
            levels = list(variables[name].levels) if name in variables else []
            if name in strata:
                stratum = _codes(column, overview.strata)
            if levels:
                codes = _codes(column[present], levels)
                if name in used:
                    columns |= {f"{name}[{level}]": 1.0 * (codes == k) for k, level in enumerate(levels)}
            elif name in used and name not in strata:
                columns[str(name)] = as_numbers(column)
    problems.raise_any()
    for curve in overview.curves if len(frame) else ():
        basis = curve.basis(columns[curve.of].clip(curve.knots[0], curve.knots[-1]))
        columns |= zip(
            curve.term_names, basis.T * (1 if curve.by is None else columns[curve.by]), strict=True
        )
    matrix = np.empty((len(frame), len(wanted)), order="F")
    for position, term in enumerate(wanted if len(frame) else ()):
        matrix[:, position] = columns[term.name]
    return Subjects(matrix, stratum, None if overview.kernel is None else columns[overview.kernel.of])


def prepare_held_out(
    frame: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth], fitted: Overview
) -> Design:
    """Another table of patients with their outcomes, in the terms of the one that was fitted."""
    problems = Problems()
    covariates = tuple(covariate.name for covariate in fitted.covariates)
    cast = cast_columns(frame, spec.model_copy(update={"covariates": covariates}), smooth, problems)
    rows, missing = drop_incomplete(cast, spec, problems)
    problems.raise_any()
    if (rows := drop_weightless(rows, spec)).empty:
        raise InputError(f"no row is left to predict, of {len(frame)} in the table.")
    subjects = encode_subjects(rows, fitted, np.arange(len(fitted.terms)))
    (time, entry), (event, _) = read_times(rows, spec), read_events(rows, spec.event)
    return Design(
        replace(fitted, rows_read=len(frame), rows=len(rows), events=int(event.sum()), missing=missing),
        Outcome(time, event, entry, subjects.stratum),
        subjects.matrix,
        *weights_and_clusters(rows, spec),
        subjects.kernel_values,
    )


def _codes(column: pd.Series, levels: Sequence[str]) -> Integers:
    """Each row's position among the levels that were fitted."""
    factor, position = as_factor(column), {level: code for code, level in enumerate(levels)}
    found = [level if level in position else find_level(level, levels) for level in factor.levels]
    codes = np.array([-1 if level is None else position[level] for level in found], np.int64)
    unseen = quoted(name for name, level in zip(factor.levels, found, strict=True) if level is None)
    problem = f"has a level that the fit has not seen ({unseen})"
    refuse_rows(column, codes[factor.codes] < 0, problem, f"The fit knows {quoted(levels, limit=20)}.")
    return codes[factor.codes]
