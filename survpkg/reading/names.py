"""Matching the names in a config to a table's columns."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import pandas as pd

from survpkg.basics.text import folded
from survpkg.errors import InputError, Problems, quoted, suggestion
from survpkg.reading.table import repeated_names, require_distinct


class Names:
    """A look-up of names: by exact spelling, or else ignoring case and spacing if only one name fits.

    `kind` is what the messages call a name, such as "column".
    """

    def __init__(self, names: Iterable[str], kind: str) -> None:
        self.kind, self.exact = kind, dict.fromkeys(names)

    @cached_property
    def by_folded(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for name in self.exact:
            spellings.setdefault(folded(name), []).append(name)
        return spellings

    def find(self, name: str) -> str:
        """The known name that `name` refers to. It is an `InputError` if none fits, or several do."""
        fits = [name] if name in self.exact else self.by_folded.get(folded(name), [])
        if len(fits) > 1:
            raise InputError(f"{name!r} could be {quoted(fits)}. Spell it as one of them.")
        if not fits:
            for repeated, given in repeated_names(self.exact).items():
                if folded(repeated) == folded(name):
                    raise InputError(
                        f"more than one column is named {repeated!r}. Give each its own name, or write the "
                        f"one that you mean: {quoted(given)}."
                    )
            raise InputError(f"there is no {self.kind} {name!r}. {suggestion(name, self.exact)}")
        return fits[0]


def _match_columns(
    columns: Iterable[str], named: Mapping[str, Sequence[str]], problems: Problems
) -> dict[str, str]:
    """A map from the table's spelling of a column to the config's. A failed match goes to `problems`."""
    names, spellings = Names(columns, "column"), dict[str, str]()
    for key, wanted in named.items():
        for name in wanted:
            try:
                if (first := spellings.setdefault(names.find(name), name)) != name:
                    raise InputError(
                        f"{name!r} and {first!r} are the same column. Use it once, spelt one way."
                    )
            except InputError as error:
                problems.found.append(f"{key}: {error}")
    return spellings


def respelt(frame: pd.DataFrame, named: Mapping[str, Sequence[str]], problems: Problems) -> pd.DataFrame:
    """The table, with each column that the config names renamed to the config's spelling.

    `named` has the names under each key of the config. A name that matches no column goes to `problems`.
    """
    columns = [str(name) for name in frame.columns.tolist()]
    require_distinct(columns, "column")
    spellings = _match_columns(columns, named, problems)
    # Plain strings are several times as quick to loop over as pandas' strings, which counts in a wide table.
    return frame.set_axis(pd.Index([spellings.get(name, name) for name in columns], dtype=object), axis=1)
