"""The flow of a cohort: from the rows of the file, through each rule that leaves some out, to those analysed.

The table `flow`, the report's table and diagram, the cohort's sentences and the log all read these steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from survpkg.basics.text import tidy
from survpkg.cohort.assembly.record import Exclusion, Reason
from survpkg.cohort.overview import Overview

Cause = Reason | Literal["read", "copied", "incomplete", "weightless"]
Stage = Literal["read", "eligibility", "follow_up", "data"]


@dataclass(frozen=True)
class Wording:
    """The words for one cause. `{}` stands for the name of the join, or for the rule of `where`."""

    stage: Stage
    rule: str  # in the table `flow` and in the log
    reason: str  # in the report, after "left out, as they", or after a number and "that"


WORDINGS: dict[Cause, Wording] = {
    "read": Wording("read", "rows read", ""),
    "unmatched": Wording("eligibility", "no match in {}", "had no match in {}"),
    "merged": Wording("eligibility", "merged rows", "merged with another row of the same patient"),
    "failed": Wording("eligibility", "{}", "did not meet the criterion “{}”"),
    "undecided": Wording("eligibility", "{} (empty cells)", "lacked a value for the criterion “{}”"),
    "early_event": Wording("follow_up", "event by the landmark", "had an event by the landmark"),
    "early_censoring": Wording("follow_up", "censored by the landmark", "ended follow-up by the landmark"),
    "late_entry": Wording("follow_up", "entry after the landmark", "entered after the landmark"),
    "past_the_end": Wording("follow_up", "entry after censor_at", "entered too late to be followed"),
    "copied": Wording("data", "repeated rows", "repeated an earlier row of the same patient"),
    "incomplete": Wording("data", "empty cells", "had a missing value"),
    "weightless": Wording("data", "case weight of 0", "had a case weight of 0"),
}


@dataclass(frozen=True)
class FlowStep:
    """One line of the flow. It counts the user's rows, and never the pieces that `time_varying` cuts."""

    cause: Cause
    removed: int
    left: int
    subject: str = ""  # the name of the join, or the label or else the expression of the rule
    patients_left: int | None = None  # where they were counted

    @property
    def stage(self) -> Stage:
        return WORDINGS[self.cause].stage

    @property
    def rule(self) -> str:
        return WORDINGS[self.cause].rule.format(self.subject)

    @property
    def reason(self) -> str:
        return WORDINGS[self.cause].reason.format(self.subject)


def flow_of(overview: Overview) -> tuple[FlowStep, ...]:
    """The rows read, and then each rule that left out any. A rule of `where` has a step even if it didn't."""
    assembly = overview.assembly
    read = overview.rows_read if assembly.rows_read is None else assembly.rows_read
    steps = [FlowStep("read", 0, read, patients_left=assembly.patients_read)]
    steps += [_step(each) for each in assembly.exclusions if each.removed or each.reason == "failed"]
    for cause, removed in _unusable(overview):
        if removed:
            steps.append(FlowStep(cause, removed, steps[-1].left - removed))
    return tuple(steps)


def _step(exclusion: Exclusion) -> FlowStep:
    subject = tidy(exclusion.label or exclusion.rule)
    return FlowStep(exclusion.reason, exclusion.removed, exclusion.left, subject, exclusion.patients_left)


def _unusable(overview: Overview) -> Iterator[tuple[Cause, int]]:
    """The rows of the assembled table that the analysis could not use, by cause."""
    yield "copied", overview.copied_rows
    yield "incomplete", overview.incomplete_rows
    yield "weightless", overview.zero_weight_rows
