"""The draft's `time` and `event`, guessed from the names and the values of the columns."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list, words_of
from survpkg.cohort.drafting.ends import two_ends
from survpkg.cohort.drafting.lines import named_like, noted
from survpkg.cohort.hints import CENSORING, column_that_fills
from survpkg.config.base import UNDECIDED
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Floats
from survpkg.outcomes.events import OTHER_CODES, plain_event_codes
from survpkg.reading.columns import as_numbers, holds_dates
from survpkg.reading.factors import as_factor

_OVERALL = r"os|overall survival"
_OTHERS = r"[pdre]fs|dss|[pd]fi|(disease|progress(ion)?|relapse|recurrence|event) (free|specific)( survival)?"
_UNIT = r"(in )?(days|months|years)"
_KINDS = rf"{_OVERALL}|{_OTHERS}|surv|survival|fu|follow ?up"
TIME_NAME = re.compile(rf"({_KINDS})? ?(time|delay|{_UNIT})( {_UNIT})?|aval")
EVENT_NAME = re.compile(
    rf"({_OVERALL}|{_OTHERS}|vital|fu|patient s vital)? ?(event|status|stat|death|died|dead)"
    r"|os|cnsr|cens(or(ed)?)?|vital status recode.*"
)
OVERALL = re.compile(rf"({_OVERALL})( .*)?")
DAYS_TO_DEATH = re.compile(r"days to death|death days to")
# Columns that record an outcome, or something else that happens during follow-up.
OUTCOME_NAME = re.compile(
    rf".*\b({_OVERALL}|{_OTHERS}|survival|vital|death|died|follow ?up|last (contact|known|seen)|new tumou?r"
    r"|recurrence|relapse|progression|(tumou?r|cancer) status|(treatment|therapy) outcome"
    r"|recur|cod|evntdesc|cnsdtdsc|src(dom|var|seq))\b.*"
)
# Any of these may be the time, if no name is plainly that.
TIME_LIKE = re.compile(r".*(time|\b(days|months|weeks|fu)\b).*")
# The tables of the Genomic Data Commons, and CDISC's columns, that describe what happened after the start.
LATER = re.compile(
    r"(treatments|follow_ups)\..*|cases\..*consent.*|TRTDUR\w*|DCS?(REAS|DECOD)\w*|EO[ST]STT|DTH\w+"
)
DEAD, ALIVE = re.compile(r"(1 )?(dead|deceased|died)"), re.compile(r"(0 )?(alive|living|censored)")
MOST_EVENT_CODES = 5


@dataclass(frozen=True)
class DraftedOutcome:
    """The outcome that the draft proposes, and the lines of the config that describe it."""

    lines: list[str]
    reasons: dict[str, str]  # why each of these columns is no covariate; empty for one that has a role
    times: pd.DataFrame  # the columns of the time as numbers, if they are settled
    status: pd.DataFrame  # the column of the event, if it is settled
    events: pd.Series | None  # which rows are events, if that is clear
    negative_rows: list[int]
    has_two_ends: bool = False

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        numbers = {
            name: as_times for name in frame.columns if (as_times := _as_times(frame[name])) is not None
        }
        time_line, times, rival_times = _time(frame, numbers)
        if not times and (found := two_ends(frame)) is not None:
            return cls._of_two_ends(frame, *found)
        event_lines, event, rival_events, events = _event(frame.drop(columns=times), times)
        reasons = dict.fromkeys(named_like(OUTCOME_NAME, frame.columns), "it may record an outcome")
        reasons |= dict.fromkeys(rival_times, "it may be a time")
        reasons |= dict.fromkeys(rival_events, "it may be an event")
        reasons |= dict.fromkeys(
            filter(LATER.fullmatch, frame.columns), "it may be known only after the start"
        )
        reasons |= dict.fromkeys(times + event, "")
        parts = pd.DataFrame({name: numbers[name] for name in times}, frame.index)
        negative = frame.index[parts.bfill(axis=1).iloc[:, 0] < 0].tolist() if times else []
        return cls([time_line, *event_lines], reasons, parts, frame[event], events, negative)

    @classmethod
    def _of_two_ends(cls, frame: pd.DataFrame, line: str, ends: pd.DataFrame) -> Self:
        reasons = dict.fromkeys(named_like(OUTCOME_NAME, frame.columns), "it may record an outcome")
        reasons |= dict.fromkeys(named_like(EVENT_NAME, frame.columns), "it may be an event")
        events = ends.iloc[:, 1].notna()
        ranks = ends.rank().astype(np.float64)  # the ends may be dates, and only their cells' presence counts
        return cls(
            [line], reasons | dict.fromkeys(ends.columns, ""), ranks, events.to_frame(), events, [], True
        )

    @property
    def gaps(self) -> pd.DataFrame:
        """The empty cells of the time and of the event."""
        time = {" or ".join(self.times.columns): self.times.isna().all(axis=1)} if self.times.shape[1] else {}
        return self.status.isna().assign(**time)

    def merged(self, firsts: pd.Series) -> Self:
        """The outcome of the rows in the index of `firsts`, each merged into the row that it is mapped to."""
        times, status = (part.loc[firsts.index].groupby(firsts).first() for part in (self.times, self.status))
        events = None if self.events is None else self.events[firsts.index].groupby(firsts).any()
        return replace(self, times=times, status=status, events=events)

    def differs_within(self, patient: pd.Series) -> bool:
        """Whether some patient has two times, or two codes of the event."""
        cells = pd.concat([self.times, self.status], axis=1).loc[patient.index]
        return bool((cells.groupby(patient, observed=True).nunique() > 1).any(axis=None))

    def time(self) -> Floats | None:
        has_one = self.times.shape[1] and not self.has_two_ends
        return self.times.bfill(axis=1).iloc[:, 0].to_numpy(np.float64) if has_one else None

    def kinds_of_event(self) -> list[Flags]:
        """The rows of each code of the event, and the rows of all the other codes."""
        codes = pd.factorize(self.status.iloc[:, 0])[0] if self.status.shape[1] else np.zeros(0, int)
        return [rows for code in np.unique(codes) for rows in (codes == code, codes != code)]


def _as_times(column: pd.Series) -> pd.Series | None:
    """The column as numbers, if it could hold times. A few may be negative by mistake."""
    column = column.dropna()
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    with suppress(InputError):
        values = pd.Series(as_numbers(column), column.index)
        return values if values.nunique() > 2 and (values < 0).mean() < 0.05 else None
    return None


def _time(frame: pd.DataFrame, numbers: dict[str, pd.Series]) -> tuple[str, list[str], list[str]]:
    """The draft's `time` line, the columns that it uses, and any rivals whose names also suggest a time."""
    named, deaths = named_like(TIME_NAME, numbers), named_like(DAYS_TO_DEATH, numbers)
    if len(chosen := named_like(OVERALL, named) or ([] if deaths else named)) == 1:
        others = [name for name in named if name not in chosen]
        note = f"; there is also {quoted(others)}" if others else ""
        note = f"to the event or to censoring; taken by its name{note}"
        return noted(f"time: {as_yaml(chosen[0])}", note), chosen, others
    for death in deaths:
        others = [name for name in numbers if name not in deaths]
        if last := column_that_fills(frame[death].isna().to_numpy(), frame[death], frame[others]):
            note = "the first that is filled: the days to death, or else to the last follow-up"
            return noted(f"time: {as_yaml_list([death, last])}", note), [death, last], named
    rivals = named or named_like(TIME_LIKE, numbers)
    ways = [f"one of {quoted(named or dict.fromkeys([*rivals, *numbers]), limit=20)}"] if numbers else []
    if len(dates := [name for name in frame.columns if holds_dates(frame[name])]) > 1:
        ways.append(f"{{start: COLUMN, end: [COLUMN, ...]}} from the dates {quoted(dates)}")
    note = "; or ".join(ways) or "no column holds plain numbers or dates, so add one to the file"
    return (
        noted(f"time: {UNDECIDED}", f"the column of times to the event or to censoring: {note}"),
        [],
        rivals,
    )


def _event(frame: pd.DataFrame, times: list[str]) -> tuple[list[str], list[str], list[str], pd.Series | None]:
    """The draft's `event` lines, the column that they use, the candidate columns, and the event flags."""
    few = [name for name in frame.columns if 0 < frame[name].nunique() <= MOST_EVENT_CODES]
    named = chosen = named_like(EVENT_NAME, few)
    if named_like(OVERALL, times):
        chosen = named_like(OVERALL, named) or named
    elif named_like(DAYS_TO_DEATH, times):
        chosen = [name for name in named if "vital" in words_of(name)] or named
    factors = {name: as_factor(frame[name].dropna()) for name in (chosen or few)[:20]}
    if len(chosen) != 1:
        options = [noted("", f"  {name!r} holds {factor.describe()}") for name, factor in factors.items()]
        note = "the column of the outcome, and its codes that mean an event"
        note += ":" if options else ". No column has so few values, so add one to the file"
        line = f"event: {{column: {UNDECIDED}, values: [{UNDECIDED}]}}"
        return [noted(line, note), *options], [], named, None
    column, factor = as_yaml(chosen[0]), factors[chosen[0]]
    dead, alive = named_like(DEAD, factor.levels), named_like(ALIVE, factor.levels)
    codes = list(plain_event_codes(factor.levels) or ())
    if dead and alive and len(dead + alive) == len(factor.levels):
        line = f"event: {{column: {column}, values: {as_yaml_list(dead)}, censored: {as_yaml_list(alive)}}}"
        codes, line = dead, noted(line, f"holds {factor.describe()}")
    elif codes and not CENSORING.search(words_of(chosen[0])):
        line = noted(f"event: {column}", f"holds {factor.describe()}; {codes[0]!r} is the event")
    else:
        line = f"event: {{column: {column}, values: [{UNDECIDED}]}}"
        standard = ". In CDISC's ADaM files, 0 is the event" if words_of(chosen[0]) == "cnsr" else ""
        lines = [noted(line, f"the codes that mean an event, among {factor.describe()}{standard}")]
        if len(factor.levels) > 2:
            lines.append(noted("", OTHER_CODES))
        return lines, chosen, named, None
    flags = pd.Series(np.isin(factor.levels, codes)[factor.codes], frame[chosen[0]].dropna().index)
    return [line], chosen, named, flags.reindex(frame.index, fill_value=False)
