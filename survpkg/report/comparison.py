"""The analyses of one data set, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from survpkg.report.table import ABSENT, MOST_ROWS, number
from survpkg.report.validation import concordance_text, measures
from survpkg.results.summary import Summary


@dataclass(frozen=True)
class Line:
    name: str
    cells: list[str]


def term_lines(summaries: Sequence[Summary]) -> list[Line]:
    """Each term that any of them keeps: its estimate and standard error."""
    tables = [summary.fit.coefficients.set_index("term") for summary in summaries]
    kept = {term for table in tables for term in table.index[table["selected"]]}
    terms = [term for term in dict.fromkeys(term for table in tables for term in table.index) if term in kept]

    def cells(term: str) -> Iterator[str]:
        for table in tables:
            if term not in table.index:
                yield "curve"
            else:
                estimate, se = table["estimate"][term], table["se"][term]
                yield f"{number(estimate)} ({number(se)})" if estimate else "dropped"

    return [Line(term, list(cells(term))) for term in terms[:MOST_ROWS]]


def accuracy_lines(summaries: Sequence[Summary]) -> list[Line]:
    if all(summary.fit.validation.empty for summary in summaries):
        return []
    scores = [measures(summary, "brier").set_index("time")["value"].to_dict() for summary in summaries]
    return [
        Line("Validated by", [_way(summary) for summary in summaries]),
        Line("Concordance", list(map(concordance_text, summaries))),
        *(
            Line(f"Brier score at {time:g}", [number(own[time]) if time in own else ABSENT for own in scores])
            for time in sorted({time for own in scores for time in own})  # type: ignore[type-var]
        ),
    ]


def _way(summary: Summary) -> str:
    if (plan := summary.spec.validation) is None:
        return ABSENT
    return plan.path or (f"{plan.folds} folds" if plan.folds else f"holdout {plan.holdout:g}")
