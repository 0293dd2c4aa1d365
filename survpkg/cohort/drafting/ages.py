"""The draft's `derive`, for an age that is written as text, such as SEER's `61 years` and `85+ years`."""

import re
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from survpkg.basics.text import as_yaml, folded, words_of
from survpkg.cohort.drafting.lines import in_expression, noted
from survpkg.errors import quoted
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import text_columns

AGE = re.compile(r"(<? ?)(\d{1,3})(\+|-\d{1,3})? ?(?:years?|yrs?|y)(?: old)?", re.IGNORECASE)
MOST_EXCEPTIONS = 10


@dataclass(frozen=True)
class DraftedAge:
    """The column that the draft derives, and the lines of the config that derive it."""

    columns: dict[str, pd.Series] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # why the columns of text are no covariates

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        named = ((name, each) for name, each in text_columns(frame, True) if "age" in words_of(name).split())
        found = {name: years for name, column in named if len(years := _years(column)) > FEW_LEVELS}
        taken = set(map(folded, frame.columns)) if found else set()
        new = next((name for name in ("age", "age_in_years") if name not in taken), None)
        if not found or new is None:
            return cls()
        source = max(found, key=lambda name: len(found[name]))
        years, column = found[source], in_expression(source)
        exceptions = {
            text: age for text, age in years.items() if text[:2].strip() not in (f"{age}", f"{age:02}")
        }
        if len(exceptions) > MOST_EXCEPTIONS:
            return cls()
        text = f"left({column}, 2)"
        for level, age in exceptions.items():
            text = f"ifelse({column} == '{level}', '{age}', {text})"
        bands = [level for level in years if re.search("[-+<]", level)]
        note = f"in years; a band counts as its lowest age: {quoted(sorted(bands), limit=3)}" if bands else ""
        lines = ["derive:", noted(f"  {new}: {as_yaml(f'{text} + 0')}", note)]
        reasons = dict.fromkeys(found, f"{new} is derived in its place")
        return cls({new: frame[source].astype("str").map(years).astype("float64")}, lines, reasons)


def _years(column: pd.Series) -> dict[str, int]:
    """The lowest age that each text in the column stands for. It is empty unless every text is an age."""
    matches = {str(text): AGE.fullmatch(str(text)) for text in column.dropna().unique()}
    years = {text: 0 if "<" in match[1] else int(match[2]) for text, match in matches.items() if match}
    return years if len(years) == len(matches) else {}
