"""The columns of a raw table that a data set's keys use, directly or through an expression."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import columns_in, sources_of
from survpkg.terms.formulas import Derived

# The columns in which REDCap says which repeating form a row belongs to.
ROW_KINDS = ("redcap_repeat_instrument", "redcap_repeat_instance", "Repeat Instrument", "Repeat Instance")
OUTCOME_ROLES = ("time", "event", "response", "entry")


@dataclass(frozen=True)
class ColumnsInUse:
    """Columns under the table's spelling. A derived column is stood for by those that it is made from."""

    outcome: list[str]
    covariates: list[str]
    all: list[str]

    @classmethod
    def of(cls, table: Assembled, is_chosen: bool) -> Self:
        """Once the rows are chosen, a column that only `where` or an unused expression needs is left out."""
        frame, spec = table.frame, table.spec
        sources = sources_of((entry.name, entry.expression) for entry in spec.derive)

        def raw(names: Iterable[str]) -> list[str]:
            behind = (each for name in names for each in (name, *sorted(sources.get(folded(name), ()))))
            return present(frame, (name for name in behind if folded(name) not in sources))

        others = [name for names in spec.columns.values() for name in names]
        others += filter(None, [spec.group_by, *(entry.after for entry in spec.time_varying)])
        if not is_chosen:
            texts = [entry.expression for entry in spec.derive] + [rule.expression for rule in spec.where]
            others += [name for text in texts for name in columns_in(text)]
        outcome = raw(name for role in OUTCOME_ROLES for name in spec.columns.get(role, ()))
        covariates = raw(_of_covariates(frame, spec, sources))
        return cls(outcome, covariates, [*dict.fromkeys([*outcome, *covariates, *raw(others)])])


def present(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """The table's own labels for these names. A name that it lacks is left for the checks to report."""
    labels = {str(label): label for label in frame.columns.tolist()}
    names = list(names)
    by_folded = {} if labels.keys() >= set(names) else {folded(text): label for text, label in labels.items()}
    found = (labels[name] if name in labels else by_folded.get(folded(name)) for name in names)
    return [label for label in dict.fromkeys(found) if label is not None]


def _of_covariates(frame: pd.DataFrame, spec: DesignSpec, derived: Iterable[str]) -> list[str]:
    names = [str(label) for label in frame.columns.tolist()]
    if spec.covariates is None:
        return names
    known = {*map(folded, names), *derived}
    formulas = (Derived.parse(text, lambda name: folded(name) in known) or text for text in spec.covariates)
    return [name for each in formulas for name in ([each] if isinstance(each, str) else each.sources)]
