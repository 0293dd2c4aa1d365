"""A covariate with a coefficient for each stretch of time."""

from dataclasses import dataclass, replace
from itertools import pairwise

from survpkg.numerics.arrays import Floats
from survpkg.terms.term import SourceValues, Term

# Among the values of a design whose rows are cut into periods: when each starts. No column has such a name.
START = " start"


@dataclass(frozen=True)
class Periods:
    name: str
    cuts: tuple[float, ...]  # each ends a period, and belongs to it
    constant: tuple[Term, ...]  # the terms that it would have without periods
    sources: tuple[str, ...]

    def terms(self) -> list[Term]:
        return [term for _, term in self._pairs()]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """A new subject's rows aren't cut, so each of its terms has the covariate's value."""
        start = columns.get(START)
        return {
            term.name: columns[name] * (1 if start is None else term.holds_from(start))
            for name, term in self._pairs()
        }

    def _pairs(self) -> list[tuple[str, Term]]:
        return [
            (
                term.name,
                replace(
                    term,
                    name=f"{term.name}[{low:.15g}-{'' if high is None else f'{high:.15g}'}]",
                    window=(low or 0.0, high),
                ),
            )
            for term in self.constant
            for low, high in pairwise([0.0, *self.cuts, None])
        ]
