"""What the write-up calls the event of interest and each competing event."""

from collections.abc import Iterable

from survpkg.cohort.assembly.record import EventPart
from survpkg.document.labels import Labels
from survpkg.results.fitted import FittedAnalysis


def cause_name(fitted: FittedAnalysis, code: object) -> str:
    """The name of the cause with this code. A missing code stands for the event of interest."""
    overview = fitted.overview
    if parts := overview.assembly.endpoint:
        if isinstance(code, str):
            named = [part for part in parts if part.competes and part.code == code]
        else:
            named = [part for part in parts if not part.competes]
        return " or ".join(part_name(fitted.labels, part) for part in named)
    codes = [code] if isinstance(code, str) else overview.event_codes
    return _coded(fitted.labels, overview.roles["event"], codes)


def part_name(labels: Labels, part: EventPart) -> str:
    """The name of one part of an endpoint. A column that is 1 for the event lends the part its label."""
    name = _coded(labels, part.event, part.codes)
    return labels.texts.get(part.event, name) if name == f"{part.event} = 1" else name


def _coded(labels: Labels, column: str, codes: Iterable[str]) -> str:
    """The labels of an event's codes. A numeric code without one is named as in "status = 2"."""

    def named(code: str) -> str:
        name = labels.level(column, code)
        return name if name != code or not code.replace(".", "").isdigit() else f"{column} = {code}"

    return " or ".join(map(named, codes))
