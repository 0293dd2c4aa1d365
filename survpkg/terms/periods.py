"""A covariate with a separate coefficient for each period of follow-up.

A coefficient that changes puts a step in η, and only under `ph` does the baseline absorb a step that all
patients share. So each term is centred at its mean before it is cut into periods. The fit then depends
neither on a covariate's zero nor on a factor's reference level.
"""

from dataclasses import dataclass, replace

from survpkg.numerics.arrays import Floats
from survpkg.terms.term import SourceValues, Term

# The key, among a design's values, of the time at which each row's period starts. The leading space keeps it
# apart from every column's name.
START = " start"


@dataclass(frozen=True)
class Periods:
    """A covariate whose terms are each cut into one term for each period."""

    name: str
    cuts: tuple[float, ...]  # each cut ends a period, and belongs to that period
    constant: tuple[Term, ...]  # the covariate's terms without periods, with their means
    sources: tuple[str, ...]

    def terms(self) -> list[Term]:
        return [term for _, term in self.pairs()]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """Each term's column: the centred covariate within the term's period, and 0 outside.

        A new subject's rows aren't cut into periods, so there every term has the centred covariate.
        """
        start = columns.get(START)
        return {
            term.name: (columns[name] - term.mean) * (1 if start is None else term.holds_from(start))
            for name, term in self.pairs()
        }

    def pairs(self) -> list[tuple[str, Term]]:
        """A pair for each period's term: the name of the constant term that it was cut from, and the term."""
        windows = list(zip([0.0, *self.cuts], [*self.cuts, None], strict=True))
        return [(term.name, _within(term, *window)) for term in self.constant for window in windows]


def _within(term: Term, low: float, high: float | None) -> Term:
    end = "" if high is None else f"{high:.15g}"
    return replace(term, name=f"{term.name}[{low:.15g}-{end}]", window=(low, high))
