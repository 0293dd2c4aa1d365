"""The derived columns of patients who weren't fitted: those to predict for, and those of a validation."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from survpkg.basics.text import folded
from survpkg.cohort.assembly.evaluation import Evaluator
from survpkg.cohort.assembly.sources import Sources
from survpkg.cohort.assembly.values import Values, of_one_kind
from survpkg.config.derived import shown
from survpkg.config.expressions import columns_in, parse, with_sources
from survpkg.errors import Problems, located, quoted
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import refuse_rows

Derived = Sequence[tuple[str, str]]  # each new column's name and expression, in order
# A file keeps only so many digits of a number.
RELATIVE_ROUNDING = 1e-6


def derive_for_others(
    sources: Sources, derived: Derived, used: Iterable[str], unused: Iterable[str] = ()
) -> None:
    """Add to `sources` each of these derived columns that can be computed, and those that it comes from.

    A column that the table brings is kept if its sources are absent, and must otherwise agree with them. A
    value such as log(0) is no error in the `unused` columns.
    """
    needed = with_sources(derived, used)
    wanted = needed | with_sources(derived, unused)
    for name, expression in derived:
        if folded(name) in wanted and all(map(sources.has, columns_in(expression))):
            rows = np.full(len(sources.rows), folded(name) in needed)
            with located(f"derive.{name}"):
                values = Evaluator(sources).value(parse(expression), rows)
                if sources.has(name):
                    values = _agreed(values, name, expression, sources, rows)
            sources.add(name, values.as_column(sources.rows))


def require_derived(sources: Sources, derived: Derived, wanted: Iterable[str]) -> None:
    """Refuse a table that has neither a wanted derived column nor the columns to compute it from."""
    expressions, problems = {folded(name): expression for name, expression in derived}, Problems()
    for name in wanted:
        if folded(name) in expressions and not sources.has(name):
            lacking, pending = dict[str, None](), [name]
            while pending:
                used = [
                    each for each in columns_in(expressions[folded(pending.pop())]) if not sources.has(each)
                ]
                pending += [each for each in used if folded(each) in expressions and each not in lacking]
                lacking |= dict.fromkeys(used)
            raw = [each for each in lacking if folded(each) not in expressions]
            problems.found.append(
                f"there is no column {quoted(raw)}, from which {name!r} is derived. Add "
                f"{'them' if raw[1:] else 'it'}, or {name!r} itself."
            )
    problems.raise_any()


def _agreed(computed: Values, name: str, expression: str, sources: Sources, needed: Flags) -> Values:
    """The computed column, with its gaps filled from the one that the table brings. They must not differ."""
    brought = sources.read(name, "characters" if computed.kind == "text" else "own", needed)
    ours, theirs = of_one_kind([computed, brought], [needed, needed], sources.rows, "compare")
    rounding = RELATIVE_ROUNDING if computed.kind == "number" else 0
    differs = np.abs(ours.cells - theirs.cells) > rounding * np.abs(ours.cells)
    if computed.kind == "truth":
        ours, differs = computed, differs | (theirs.filled & ~np.isin(theirs.cells, [0, 1]))
    remedy = "Correct it, or remove the column so that it is computed."
    refuse_rows(sources.cells(name), differs & needed, f"disagrees with {shown(expression)}", remedy)
    return replace(ours, cells=np.where(ours.filled, ours.cells, theirs.cells))
