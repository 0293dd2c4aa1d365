"""The columns that must not become covariates when the config lists none, and so takes every other column."""

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import sources_of
from survpkg.config.follow_up import columns_of_time
from survpkg.errors import quoted
from survpkg.reading.columns import with_clean_text
from survpkg.reading.factors import as_factor
from survpkg.reading.missing import without_codes


def without_outcome_columns(table: Assembled) -> Assembled:
    """Keep out the columns that the outcome is derived from, and those that are derived from its columns.

    If the covariates are listed, one that is derived from the outcome itself only gets a warning.
    """
    sources, outcome = sources_of(table.record.derived), _outcome_columns(table.spec)
    if table.spec.covariates is not None:
        listed = [name for name in table.spec.covariates if outcome & sources.get(folded(name), set())]
        return table.doubting(
            *(
                f"The covariate {name!r} is derived from a column of the follow-up, so it may use what "
                "wasn't known at the start, which would bias its effect. See landmark and time_varying."
                for name in listed
            )
        )
    behind = outcome.union(*(sources.get(name, ()) for name in outcome))
    tied = (behind | {name for name, used in sources.items() if used & behind}) - outcome
    names = _without_roles(table, [name for name in map(str, table.frame.columns) if folded(name) in tied])
    if not names:
        return table
    return table.noting(not_covariates=(*table.record.not_covariates, *names)).doubting(
        f"derive ties {quoted(names)} to the outcome, so {'they are' if names[1:] else 'it is'} not among "
        "the covariates. To choose for yourself, list the covariates."
    )


def without_constant_columns(table: Assembled) -> Assembled:
    """Keep out the columns that have one value or none in the rows that `where` has kept."""
    if table.spec.covariates is not None:
        return table
    frame = with_clean_text(table.frame.set_axis(list(map(str, table.frame.columns.tolist())), axis=1))
    frame = without_codes(frame, table.spec.missing_values)
    is_number = np.array([dtype.kind in "biuf" for dtype in frame.dtypes.tolist()], bool)
    numbers = frame.iloc[:, is_number].to_numpy(np.float64, na_value=np.nan)
    varies = np.ones(frame.shape[1], bool)
    varies[is_number] = np.fmin.reduce(numbers, axis=0) < np.fmax.reduce(numbers, axis=0)
    exact = set(map(folded, table.spec.exact_levels))
    for position in np.flatnonzero(~is_number).tolist():
        varies[position] = _varies(frame.iloc[:, position], folded(frame.columns[position]) in exact)
    names = [*table.record.not_covariates, *_without_roles(table, frame.columns[~varies].tolist())]
    return table.noting(not_covariates=tuple(dict.fromkeys(names)))


def _varies(column: pd.Series, exact: bool) -> bool:
    values = column.dropna().drop_duplicates()
    # So many different cells can't all be spellings of one level, and merging them would be slow.
    return len(values) > 1 and (exact or len(values) > 100 or len(as_factor(values).levels) > 1)


def _without_roles(table: Assembled, names: list[str]) -> list[str]:
    with_roles = {folded(name) for columns in table.spec.columns.values() for name in columns}
    return [name for name in names if folded(name) not in with_roles]


def _outcome_columns(spec: DesignSpec) -> set[str]:
    """The folded names of the columns that are known only as follow-up goes on."""
    parts = [] if spec.endpoint is None else [*spec.endpoint.first_of, *spec.endpoint.competing]
    names = [spec.response, *(changing.after for changing in spec.time_varying)]
    for time, event in [(spec.time, spec.event), *((part.time, part.event) for part in parts)]:
        names += columns_of_time(time).get("time", ())
        names += [] if event is None else [event.column]
    return {folded(name) for name in names if name is not None}
