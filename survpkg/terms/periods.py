"""A covariate with a coefficient for each stretch of time.

A coefficient that changes puts a step in η, and only the baseline of `ph` takes up a step that all patients
share. So each term is centred at its mean before it is cut, and the fit depends on no zero and no reference.
"""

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
    constant: tuple[Term, ...]  # the terms that it would have without periods, with their means
    sources: tuple[str, ...]

    def terms(self) -> list[Term]:
        return [term for _, term in self.pairs()]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """A new subject's rows aren't cut, so each of its terms has the covariate's value."""
        start = columns.get(START)
        return {
            term.name: (columns[name] - term.mean) * (1 if start is None else term.holds_from(start))
            for name, term in self.pairs()
        }

    def pairs(self) -> list[tuple[str, Term]]:
        """Each of its terms, after the name of the constant term that it was cut from."""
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
