"""New subjects, encoded as the rows of a design were."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.checking import check_table
from survpkg.data.design import Design, Outcome, Overview, Variable
from survpkg.data.doubts import find_doubts
from survpkg.data.rows import weights_and_clusters
from survpkg.errors import Problems, quoted
from survpkg.numerics.arrays import Floats, Integers
from survpkg.reading.columns import as_numbers, refuse_rows, with_clean_text
from survpkg.reading.factors import Factor, as_exact, as_factor, crossed, find_level
from survpkg.reading.missing import without_codes
from survpkg.reading.names import respelt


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
    strata = {variable.name: variable for variable in overview.strata_by}
    if overview.strata and not strata:  # as format 4 stored them
        strata = {(name := overview.roles["strata"]): Variable(name, dict.fromkeys(overview.strata, 0))}
    used = list(dict.fromkeys([*(term.covariate for term in wanted), *curved, *strata]))
    problems, needed = Problems(), list(dict.fromkeys([*used, *expected]))
    frame = respelt(frame, {"the new subjects": needed}, problems)
    problems.raise_any()
    frame = without_codes(with_clean_text(frame[needed]), overview.missing_values)

    variables = {variable.name: variable for variable in overview.covariates}
    columns: dict[str, Floats] = {}
    factors: dict[str, Factor] = {}
    for name in needed:
        column = frame[name]
        with problems.noted():
            present = column.notna().to_numpy()
            if name in used:
                refuse_rows(
                    column, ~present, "is empty", "A prediction needs it. Fill it in, or remove the row."
                )
            levels = list(variables[name].levels) if name in variables else []
            if name in strata:
                factors[name] = Factor(tuple(strata[name].levels), _codes(column, strata[name]))
            if levels:
                codes = _codes(column[present], variables[name])
                if name in used:
                    columns |= {f"{name}[{level}]": 1.0 * (codes == k) for k, level in enumerate(levels)}
            elif name in used and name not in strata:
                columns[name] = as_numbers(column)
    problems.raise_any()
    stratum = np.zeros(len(frame), np.int64)
    if strata and len(frame):
        combined = crossed({name: factors[name] for name in strata})
        labels = pd.Series(
            np.array(combined.levels)[combined.codes], frame.index, name=overview.roles["strata"]
        )
        stratum = _codes(labels, Variable("", dict.fromkeys(overview.strata, 0), exact=True))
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
    covariates = tuple(covariate.name for covariate in fitted.covariates)
    checked = check_table(frame, spec.model_copy(update={"covariates": covariates}), smooth, held_out=True)
    rows, event = checked.rows.frame, checked.events.flags
    subjects = encode_subjects(rows, fitted, np.arange(len(fitted.terms)))
    counts = {"rows_read": len(frame) - checked.rows.copies, "rows": len(rows), "events": int(event.sum())}
    return Design(
        replace(fitted, **counts, missing=checked.rows.missing, doubts=find_doubts(checked)),  # type: ignore[arg-type]
        Outcome(checked.time, event, checked.entry, subjects.stratum),
        subjects.matrix,
        *weights_and_clusters(rows, spec),
        subjects.kernel_values,
    )


def _codes(column: pd.Series, fitted: Variable) -> Integers:
    """Each row's position among the levels that were fitted."""
    levels = list(fitted.levels)
    factor, position = as_factor(as_exact(column)), {level: code for code, level in enumerate(levels)}
    found = [
        level if level in position else None if fitted.exact else find_level(level, levels)
        for level in factor.levels
    ]
    codes = np.array([-1 if level is None else position[level] for level in found], np.int64)
    unseen = quoted(name for name, level in zip(factor.levels, found, strict=True) if level is None)
    problem = f"has a level that the fit has not seen ({unseen})"
    refuse_rows(column, codes[factor.codes] < 0, problem, f"The fit knows {quoted(levels, limit=20)}.")
    return codes[factor.codes]
