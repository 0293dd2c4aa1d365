"""The draft's `id`, and a `cluster` if a patient's rows are several outcomes."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.hints import patient_columns


@dataclass(frozen=True)
class DraftedPatients:
    """The patient identifier that the draft proposes, and the lines of the config that name it."""

    names: list[str] = field(default_factory=list)  # the identifier, if there is one
    lines: list[str] = field(default_factory=list)
    repeats: bool = False  # whether rows repeat a patient, and must agree to count once

    @classmethod
    def of(cls, frame: pd.DataFrame, outcome: DraftedOutcome) -> Self:
        candidates = patient_columns(frame)
        name = min(candidates, key=lambda key: (frame[key].isna().sum(), frame[key].nunique()), default=None)
        if name is None:
            return cls()
        line, patient = f"id: {as_yaml(name)}", frame[name].dropna()
        if patient.is_unique:
            return cls([name], [noted(line, "the patient")])
        counts = f"{patient.nunique()} patients in {len(patient)} rows"
        if (outcome.values.dropna().groupby(patient).nunique() > 1).any(axis=None):
            note = "a patient's rows differ in their outcome. If they shouldn't, keep one of them instead"
            return cls([name], [noted(line, counts), noted(f"cluster: {as_yaml(name)}", note)])
        return cls([name], [noted(line, f"{counts}; a patient's equal rows count once")], repeats=True)

    def differs_within_a_patient(self, frame: pd.DataFrame, name: str) -> bool:
        return self.repeats and bool((frame[name].groupby(frame[self.names[0]]).nunique() > 1).any())
