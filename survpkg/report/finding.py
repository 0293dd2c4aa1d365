"""What an analysis found, in a few sentences."""

from collections.abc import Iterator

from survpkg.display.numbers import count, in_words, p_is
from survpkg.errors import listing
from survpkg.report.curves import curve_sentences
from survpkg.report.features import added
from survpkg.report.table import rows
from survpkg.report.wording import model_words, term_word
from survpkg.results.summary import Summary

NAMED_EFFECTS, NAMED_TERMS = 3, 12


def finding(summary: Summary, brief: bool = False) -> str:
    """If it is `brief`, it names the discoveries and gives no numbers."""
    if brief:
        return " ".join([*_fitted(summary), *_in_brief(summary)])
    sentences = [*_fitted(summary), *_effects(summary), *curve_sentences(summary), *_selection(summary)]
    return " ".join([*sentences, *added("finding", summary)])


def _fitted(summary: Summary) -> Iterator[str]:
    census, roles = summary.census, summary.overview.roles
    events = f" with {count(census.events, 'event')}" if "event" in roles else ""
    if census.competing_events:
        events += f" and {count(census.competing_events, 'competing event')}"
    of = f" of {count(census.patients, 'patient')}," if census.patients else ""
    if roles:
        yield (
            f"A {model_words(summary).model} was fitted to {census.size:,.0f} "
            f"{census.noun}{of if events else of[:-1]}{events}."
        )


def _in_brief(summary: Summary) -> Iterator[str]:
    table, tests = summary.effects.sort_values("p_value", kind="stable"), summary.fit.curve_tests
    if table["effect"].isna().all():
        yield from _selection(summary)
    else:
        found = listing(map(summary.labels.term, table["term"][table["discovery"]]), NAMED_TERMS)
        yield (
            f"Associated with the outcome, at a false discovery rate of {_rate(summary)}: "
            f"{found or 'no term'}."
        )
        yield from _untested(summary)
    if len(tests := tests[tests["test"] == "overall"]):
        curves = (
            f"{summary.labels.term(name)} ({p_is(p)})" for name, p in tests[["term", "p_value"]].to_numpy()
        )
        yield f"Curves: {listing(curves, NAMED_TERMS)}."


def _effects(summary: Summary) -> Iterator[str]:
    table, words = summary.effects, model_words(summary)
    if not (tested := int(table["p_value"].notna().sum())):
        return
    found, rate, noun = int(table["discovery"].sum()), _rate(summary), term_word(summary)
    noun, which = ("term", " that could be tested") if tested < len(table) else (noun, "")
    among, alone = f"of the {tested:,} {noun}s{which}", f"The one {noun}{which}"
    if not found:
        subject = f"{alone} was not" if tested == 1 else f"None {among} was"
        yield (
            f"{subject} shown to matter, at a false discovery rate of {rate}. That doesn't rule out "
            "effects: the intervals say how large they could be."
        )
        yield from _untested(summary)
        return
    subject = alone if tested == 1 else f"After adjustment for the others, {found:,} {among}"
    yield (
        f"{subject} {'was' if found == 1 else 'were'} associated with the outcome, at a false discovery "
        f"rate of {rate}, which allows that share of such findings to be due to chance."
    )
    clearest = sorted(
        (row for row in rows(summary, words.ratio is not None) if row.discovery), key=lambda row: row.p_value
    )
    effects = [f"{row.label}, {row.adjusted} {row.meaning}" for row in clearest[:NAMED_EFFECTS]]
    measure = f"{(words.ratio or 'coefficient').lower()} and {summary.level} interval"
    subject = (
        "Its effect" if found == 1 else "The clearest effects" if found > NAMED_EFFECTS else "Their effects"
    )
    yield f"{subject} ({measure}): {'; '.join(effects)}."
    yield from _untested(summary)


def _rate(summary: Summary) -> str:
    return f"{100 * summary.spec.inference.fdr:g}%"


def _untested(summary: Summary) -> Iterator[str]:
    names = summary.effects["term"][summary.effects["p_value"].isna()]
    if len(names):
        listed = listing(map(summary.labels.term, names), NAMED_EFFECTS)
        yield f"{count(len(names), 'other term')} could not be tested: {listed}."


def _selection(summary: Summary) -> Iterator[str]:
    table = summary.fit.coefficients
    if summary.spec.penalty.name == "none" or table.empty:
        return
    kept = [summary.labels.term(name) for name in table["term"][table["selected"]]]
    if not kept:
        yield "The selected model keeps no linear term."
    else:
        beside = (
            f"Beside {count(len(curves), 'curve')}, the" if (curves := summary.encoder.all_curves) else "The"
        )
        yield f"{beside} selected model keeps {count(len(kept), 'term')}" + (
            f": {in_words(kept)}." if len(kept) <= NAMED_TERMS else "."
        )
