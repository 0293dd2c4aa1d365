"""Turning a matrix that has a row for each gene and a column for each sample, for a join with `transpose`."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survpkg.basics.text import words_of
from survpkg.config.reader import level_name
from survpkg.errors import InputError, listing, quoted
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.reading.columns import as_numbers, name_rows, with_clean_text
from survpkg.reading.missing import known_codes_in, without_values
from survpkg.reading.table import distinct_names, repeated_names, require_size

# The name of the index of a turned table, which holds the number of each sample's column in the matrix.
COLUMN = "column"
# Columns of numbers that describe the genes. They match no patient, and must not be counted as samples.
ANNOTATION = re.compile(r"(entrez )?(gene ?)?(id)?|(gene )?(length|start|end|locus id)|chr(om(osome)?)?")


@dataclass(frozen=True)
class Matrix:
    """A table of genes by samples, with the genes' names apart from its cells."""

    cells: pd.DataFrame  # the rows that have a name, and the columns after that of the names
    genes: list[str]  # a repeated name is numbered, as a repeated column's is
    samples: pd.Series  # the header above `cells`, by the column's number in the table
    corner: str  # the header above the genes' names
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """The matrix in a table whose first column names the genes, or in Python its index of text."""
        if frame.index.dtype.kind not in "iu":
            frame = frame.reset_index(allow_duplicates=True)
        if frame.shape[1] < 2:
            raise InputError(
                "transpose: the table has one column, and so no samples. Check how it is separated."
            )
        require_size(*frame.shape[::-1])
        header = [str(name) for name in frame.columns.tolist()]
        names = with_clean_text(frame.iloc[:, :1].set_axis(header[:1], axis=1))[header[0]]
        is_named, doubts = names.notna().to_numpy(), []
        if not is_named.any() or (names.dtype.kind == "f" and (names % 1 > 0).any()):
            raise InputError(f"transpose: the first column, {header[0]!r}, must hold a name for each row.")
        if not is_named.all():
            doubts.append(f"Each row with no name was left out: {name_rows(names, ~is_named)}.")
        genes = names[is_named].tolist()
        genes = distinct_names(genes if names.dtype == "str" else [*map(level_name, genes)])
        if repeated := repeated_names(genes):
            doubts.append(
                f"Several rows share a name ({quoted(repeated, 5)}). Each became a column of its own, "
                f"such as {next(iter(repeated.values()))[0]!r}."
            )
        plain = {label: name for name, labels in repeated_names(header).items() for label in labels}
        numbers = pd.RangeIndex(2, len(header) + 1, name=COLUMN)
        samples = pd.Series([plain.get(name, name) for name in header[1:]], numbers, dtype="str")
        cells = frame.iloc[:, 1:] if is_named.all() else frame.iloc[is_named, 1:]
        return cls(cells, genes, samples, header[0], tuple(doubts))

    @property
    def is_annotation(self) -> Flags:
        """Which columns seem to describe the genes: by their names, or because they hold text."""
        pairs = zip(self.samples.tolist(), self.cells.dtypes.tolist(), strict=True)
        return np.array(
            [dtype.kind not in "biuf" or bool(ANNOTATION.fullmatch(words_of(n))) for n, dtype in pairs]
        )

    def turned(self, samples: Flags, genes: Integers) -> pd.DataFrame:
        """A row of numbers for each chosen sample, and a column for each gene at these positions."""
        cells = self.cells if np.array_equal(genes, np.arange(len(self.genes))) else self.cells.iloc[genes]
        values = np.empty((samples.sum(), len(genes)))
        for place, position in enumerate(np.flatnonzero(samples).tolist()):
            values[place] = _numbers(cells.iloc[:, position])
        names = pd.Index(np.array(self.genes, object)[genes], dtype=object)
        return pd.DataFrame(values, self.samples.index[samples], names, copy=False)


def name_samples(numbers: pd.Index) -> str:
    """The columns of a matrix with these numbers, for a message."""
    return f"columns {listing(numbers, limit=5)}"


def _numbers(sample: pd.Series) -> Floats:
    """One sample's cells as numbers, with NaN for an empty cell or a well-known code for one."""
    if sample.dtype.kind in "biuf":
        return sample.to_numpy(np.float64, na_value=np.nan)
    sample = with_clean_text(sample.to_frame()).iloc[:, 0]
    sample = without_values(sample, known_codes_in(sample))
    values, present = np.full(len(sample), np.nan), sample.notna().to_numpy()
    if present.any():
        values[present] = as_numbers(sample[present], ", or list the row under skip_rows")
    return values
