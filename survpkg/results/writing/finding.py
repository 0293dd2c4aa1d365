"""What an analysis found, in a few sentences."""

from collections.abc import Iterator

from survpkg.document.numbers import count, in_words, p_is
from survpkg.errors import listing
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.curves import curve_sentences
from survpkg.results.writing.hooks import write_ups
from survpkg.results.writing.methods import model_words, term_word
from survpkg.results.writing.table import rows

NAMED_EFFECTS, NAMED_TERMS = 3, 12


def finding(fitted: FittedAnalysis, brief: bool = False) -> str:
    """The paragraph that opens an analysis. A `brief` one names the discoveries and gives no estimates."""
    studies = write_ups(fitted)
    sentences = [text for study in studies for text in study.headline(fitted)]
    if brief:
        return " ".join(sentences or [*_fitted(fitted), *_in_brief(fitted)])
    sentences += [*(text for study in studies for text in study.lead_finding(fitted)), *_fitted(fitted)]
    if not fitted.spec.is_prespecified:
        sentences += [*_effects(fitted), *curve_sentences(fitted), *_selection(fitted)]
    return " ".join([*sentences, *(text for study in studies for text in study.finding(fitted))])


def _fitted(fitted: FittedAnalysis) -> Iterator[str]:
    """The sentence on which model was fitted to how many patients."""
    census, roles = fitted.census, fitted.overview.roles
    counts = [count(number, noun) for noun, number in census.by_kind_of_event.items()]
    events = f" with {' and '.join(counts)}" if "event" in roles else ""
    of = f" of {count(census.patients, 'patient')}{',' if events else ''}" if census.patients else ""
    if fitted.overview.has_table:
        yield f"A {model_words(fitted).model} was fitted to {census.size:,.0f} {census.noun}{of}{events}."


def _in_brief(fitted: FittedAnalysis) -> Iterator[str]:
    table, tests = fitted.effects.sort_values("p_value", kind="stable"), fitted.results.curve_tests
    if table["effect"].isna().all():
        yield from _selection(fitted)
    else:
        names = listing(map(fitted.labels.term, table["term"][table["discovery"]]), NAMED_TERMS) or "no term"
        yield f"Associated with the outcome, at a false discovery rate of {_rate(fitted)}: {names}."
        yield from _untested(fitted)
    if len(tests := tests[tests["test"] == "overall"]):
        pairs = tests[["term", "p_value"]].to_numpy()
        curves = (f"{fitted.labels.term(name)} ({p_is(p_value)})" for name, p_value in pairs)
        yield f"Curves: {listing(curves, NAMED_TERMS)}."


def _effects(fitted: FittedAnalysis) -> Iterator[str]:
    """The sentences on how many terms are discoveries, and on the clearest of their effects."""
    table, words = fitted.effects[fitted.is_searched], model_words(fitted)
    if not (tested := int(table["p_value"].notna().sum())):
        return
    how_many, rate, noun = int(table["discovery"].sum()), _rate(fitted), term_word(fitted)
    noun, which = ("term", " that could be tested") if tested < len(table) else (noun, "")
    which += " besides the exposure" * (fitted.spec.exposure is not None)
    among, alone = f"of the {tested:,} {noun}s{which}", f"The one {noun}{which}"
    if not how_many:
        subject = f"{alone} was not" if tested == 1 else f"None {among} was"
        yield (
            f"{subject} shown to matter, at a false discovery rate of {rate}. That doesn't rule out "
            "effects: the intervals say how large they could be."
        )
        yield from _untested(fitted)
        return
    subject = alone if tested == 1 else f"After adjustment for the others, {how_many:,} {among}"
    yield (
        f"{subject} {'was' if how_many == 1 else 'were'} associated with the outcome, at a false discovery "
        f"rate of {rate}, which allows that share of such findings to be due to chance."
    )
    discoveries = [row for row in rows(fitted, words.ratio is not None) if row.discovery]
    clearest = sorted(discoveries, key=lambda row: row.p_value)
    effects = [f"{row.label}, {row.adjusted} {row.meaning}" for row in clearest[:NAMED_EFFECTS]]
    measure = f"{(words.ratio or 'coefficient').lower()} and {fitted.level} interval"
    several = "The clearest effects" if how_many > NAMED_EFFECTS else "Their effects"
    yield f"{'Its effect' if how_many == 1 else several} ({measure}): {'; '.join(effects)}."
    yield from _untested(fitted)


def _rate(fitted: FittedAnalysis) -> str:
    return f"{100 * fitted.spec.inference.fdr:g}%"


def _untested(fitted: FittedAnalysis) -> Iterator[str]:
    names = fitted.effects["term"][fitted.effects["p_value"].isna() & fitted.is_searched]
    if len(names):
        listed = listing(map(fitted.labels.term, names), NAMED_EFFECTS)
        yield f"{count(len(names), 'other term')} could not be tested: {listed}."


def _selection(fitted: FittedAnalysis) -> Iterator[str]:
    table = fitted.results.coefficients
    if not fitted.is_penalized or table.empty:
        return
    kept = [fitted.labels.term(name) for name in table["term"][table["selected"]]]
    if not kept:
        yield "The selected model keeps no linear term."
    else:
        curves = fitted.encoder.all_curves
        beside = f"Beside {count(len(curves), 'curve')}, the" if curves else "The"
        listed = f": {in_words(kept)}" if len(kept) <= NAMED_TERMS else ""
        yield f"{beside} selected model keeps {count(len(kept), 'term')}{listed}."
