"""What the write-up calls the event of interest and each competing event."""

from collections.abc import Iterable

from survpkg.cohort.assembly.record import EventPart
from survpkg.document.labels import Labels
from survpkg.results.data_cautions import about_cause
from survpkg.results.fitted import FittedAnalysis

# The codes that say that an event happened, and not which.
MARKS = ("1", "true", "yes", "y")


def cause_name(fitted: FittedAnalysis, code: object) -> str:
    """The name of the cause with this code. A missing code stands for the event of interest."""
    overview = fitted.overview
    if parts := overview.assembly.endpoint:
        if isinstance(code, str):
            named = [part for part in parts if part.competes and part.code == code]
        else:
            named = [part for part in parts if not part.competes]
        return " or ".join(part_name(fitted.labels, part) for part in named)
    if "interval" in overview.roles:  # the label of the right end names the event
        return fitted.labels.texts.get(overview.roles["event"], f"{overview.roles['event']} = any time")
    codes = [code] if isinstance(code, str) else overview.event_codes
    return _coded(fitted.labels, overview.roles["event"], codes)


def with_cause_named(fitted: FittedAnalysis, warning: str) -> str:
    """A stored warning about the model of a competing cause, with that cause's name in place of its code."""
    for code in fitted.overview.competing_codes:
        if warning.startswith(prefix := about_cause(code)):
            return f"In the model of {cause_name(fitted, code)}: {warning.removeprefix(prefix)}"
    return warning


def event_noun(fitted: FittedAnalysis) -> str:
    """The event of interest in a sentence, as in "the risk of death". One with no label is "the event"."""
    name = cause_name(fitted, None)
    is_named = " = " not in name and not fitted.census.has_recurrences
    return name if is_named else "a first event" if fitted.census.has_recurrences else "the event"


def outcome_noun(fitted: FittedAnalysis) -> str:
    """What a covariate is associated with: a response, an event that has a label, or else "the outcome"."""
    roles = fitted.overview.roles
    if "response" in roles:
        return fitted.labels.noun(roles["response"])
    event = event_noun(fitted) if "event" in roles else "the event"
    return "the outcome" if event in ("the event", "a first event") else event


def median_noun(fitted: FittedAnalysis) -> str:
    """The time by which half have had the event. If nobody enters at 0, it is a point such as an age."""
    word = "of" if fitted.results.observed["time"].min() > 0 else "to"
    return f"median time {word} {event_noun(fitted)}{fitted.from_landmark}"


def median_heading(fitted: FittedAnalysis) -> str:
    unit = f", {unit}" if (unit := fitted.labels.unit(fitted.overview.roles)) else ""
    return f"M{median_noun(fitted)[1:]}{unit}"


def part_name(labels: Labels, part: EventPart) -> str:
    """The name of one part of an endpoint. A column that just marks the event lends the part its label."""
    name = _coded(labels, part.event, part.codes)
    is_mark = name.removeprefix(f"{part.event} = ").casefold() in MARKS
    return labels.texts.get(part.event, name) if is_mark else name


def _coded(labels: Labels, column: str, codes: Iterable[str]) -> str:
    """The labels of an event's codes. A number or a mark without one is named as in "status = 2"."""

    def named(code: str) -> str:
        name, is_bare = (
            labels.level(column, code),
            code.replace(".", "").isdigit() or code.casefold() in MARKS,
        )
        return f"{column} = {code}" if name == code and is_bare else name

    return " or ".join(map(named, codes))
