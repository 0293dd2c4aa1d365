"""The draft's `id`, and a `cluster` if a patient's rows are several outcomes."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import MOST_LISTED, named_like, noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.hints import IDENTIFIER, patient_column


@dataclass(frozen=True)
class DraftedPatients:
    """The patient identifier that the draft proposes, and the lines of the config that name it."""

    names: list[str] = field(default_factory=list)  # the identifier, if there is one
    lines: list[str] = field(default_factory=list)
    repeats: bool = False  # whether rows repeat a patient, and must agree to count once

    @classmethod
    def of(cls, frame: pd.DataFrame, outcome: DraftedOutcome) -> Self:
        if (name := patient_column(frame)) is None:
            # With a role for the samples' names, thousands of genes need not be listed.
            samples = named_like(IDENTIFIER, frame.columns[:1]) if frame.shape[1] > MOST_LISTED else []
            if samples and frame[samples[0]].nunique() == len(frame):
                return cls(samples, [noted(f"id: {as_yaml(samples[0])}", "each row has its own")])
            return cls()
        line, patient = f"id: {as_yaml(name)}", frame[name].dropna()
        if patient.is_unique:
            return cls([name], [noted(line, "the patient")])
        counts = f"{patient.nunique()} patients in {len(patient)} rows"
        if outcome.differs_within(patient):
            note = "a patient's rows differ in their outcome. If they shouldn't, keep one of them with where"
            return cls([name], [noted(line, counts), noted(f"cluster: {as_yaml(name)}", note)])
        note = f"{counts}; a patient's rows count once if they are equal, or only fill each other's gaps"
        return cls([name], [noted(line, note)], repeats=True)

    def first_rows(self, frame: pd.DataFrame) -> pd.Series:
        """For each row, the label of the row that it counts as."""
        labels = frame.index.to_series()
        if not self.repeats:
            return labels
        firsts = labels.groupby(frame[self.names[0]], observed=True).transform("first")
        return firsts.fillna(labels).astype("int64")
