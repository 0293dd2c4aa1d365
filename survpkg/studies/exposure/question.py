"""What is asked about an exposure: its levels and groups, and the times at which risks are compared."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from survpkg.cohort.exposure import ExposureLevels
from survpkg.cohort.patients import Patients
from survpkg.config.exposure import Exposure
from survpkg.errors import InputError, listing, quoted
from survpkg.inference.observed import ObservedGroups
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.summaries import Summaries
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain

# The default time is the latest round one at which each group has this share of its most patients at risk.
STILL_AT_RISK = 0.2
# With fewer patients than this at risk in a group, a risk at that time is shaky.
FEW_LEFT = 10
# With fewer events than this in a group, so are its intervals.
FEW_EVENTS = 5
# A standardised curve is worked out at this many evenly spaced times, and at as many quantiles of the events.
# The curve of many patients is smooth, and each time is costly, so it gets half as many.
CURVE_TIMES, MANY_PATIENTS = 20, 20_000


@dataclass(frozen=True)
class Question:
    """An analysis's `exposure`, checked against its data."""

    chain: Chain
    spec: Exposure
    levels: ExposureLevels
    observed: ObservedGroups

    @classmethod
    def of(cls, chain: Chain) -> Self:
        design, spec = chain[PREPARE], chain.spec.exposure
        assert spec is not None
        patients = Patients.of(design, chain.spec.variance)
        levels = ExposureLevels.of(design, patients, spec)
        groups = levels.grouping.rows(patients.rows.values[levels.column])
        observed = ObservedGroups(patients, groups, chain.spec, chain.census.is_independent)
        return cls(chain, spec, levels, observed.from_enough_at_risk())

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.chain.spec.resampling.level

    @property
    def has_competing(self) -> bool:
        return bool(self.chain[PREPARE].overview.competing_codes)

    @cached_property
    def exposure_changes(self) -> bool:
        patients = self.observed.patients
        return patients.changes(patients.rows.values[self.levels.column])

    @cached_property
    def why_no_risks(self) -> str | None:
        """Why a standardised curve would have no plain meaning, if that is so."""
        patients, design = self.observed.patients, self.chain[PREPARE]
        if len(patients.first) == len(patients.number):
            return None
        changing = [name for name in design.encoder.sources if patients.changes(patients.rows.values[name])]
        changing += (
            [design.overview.roles["strata"]] if patients.changes(patients.rows.outcome.stratum) else []
        )
        if changing:
            return f"{quoted(changing)} {'changes' if len(changing) == 1 else 'change'} during follow-up"
        return "a patient can have several events" if self.chain.census.has_recurrences else None

    @cached_property
    def times(self) -> Floats:
        """The times that the user gave, or else one round time to which every group is well followed."""
        if self.spec.times is not None:
            return np.array(self.spec.times)
        if self.exposure_changes:
            return np.empty(0)
        start, last = self.observed.start or 0.0, self.observed.patients.rows.outcome.span()[1]
        grid = np.linspace(start, last, 201)[1:]
        at_risk = np.array(list(self._at_risk(grid).values()))
        most = at_risk.max(axis=1, keepdims=True)
        is_followed = (at_risk >= np.maximum(STILL_AT_RISK * most, np.minimum(FEW_LEFT, most / 2))).all(
            axis=0
        )
        latest = grid[is_followed][-1] if is_followed.any() else grid[len(grid) // 2]
        digits = -math.floor(math.log10((latest - start) / 2))
        return np.array([round(math.floor(latest * 10.0**digits + 1e-9) / 10.0**digits, digits)])

    @cached_property
    def events(self) -> dict[str, float]:
        """The number of events in each observed group."""
        patients = self.observed.patients
        has_event = patients.rows.outcome.has_event
        return {
            name: float(patients.counts @ (rows & has_event)) for name, rows in self.observed.groups.items()
        }

    def summaries(self, with_curve: bool = False) -> Summaries:
        """The risks at the times and the time lost up to them. The curve's own times come between the two."""
        risk_times = np.r_[self.times, self.curve_times] if with_curve else self.times
        return Summaries(self.observed.start, risk_times, self.times)

    @cached_property
    def curve_times(self) -> Floats:
        outcome, rows = self.observed.followed(np.ones(len(self.observed.patients.number), bool))
        count = CURVE_TIMES // (2 if self.chain.census.size > MANY_PATIENTS else 1)
        shares, start = np.arange(1, count + 1) / count, self.observed.start or 0.0
        events = outcome.event_quantiles(
            self.observed.patients.rows.weights[rows], list(shares - shares[0] / 2)
        )
        times = np.unique(np.r_[start + shares * (outcome.span()[1] - start), events, self.times])
        return times[(times > start) & (times <= outcome.span()[1])]

    def refuse_what_has_no_answer(self) -> None:
        if self.spec.times is not None and self.why_no_risks:
            raise InputError(
                f"exposure.times: a standardised risk has no plain meaning, as {self.why_no_risks}. Leave "
                "times out for the ratios and rates, or study the values at one time with landmark."
            )
        if (start := self.observed.start) is not None and self.spec.times and self.spec.times[0] <= start:
            raise InputError(
                f"exposure.times: {self.spec.times[0]:g} is not after {start:g}, the time from which each "
                "group has enough patients at risk. With entry, times are on the same scale as the entry."
            )
        encoder, column = self.chain[PREPARE].encoder, self.levels.column
        if not encoder.of_exposure.any():
            keys = [key for key in ("subgroups", "adjust") if getattr(self.spec, key)]
            if keys or not any(curve.multiplier == column for curve in encoder.curves):
                raise InputError(
                    f"{'.'.join(['exposure', *keys[:1]])}: needs a term of {column!r} alone, and this "
                    "model has it only in products or varying coefficients. Give it a term or a curve."
                )
        if self.spec.subgroups and len(periods := self.period_starts):
            raise InputError(
                f"exposure.subgroups: can't go with periods for the exposure, which has {len(periods)} "
                "effects in each subgroup. Remove one of the two."
            )

    @cached_property
    def period_starts(self) -> Floats:
        """The start of each period in which the exposure has an effect of its own. Empty without periods."""
        periods = self.chain[PREPARE].encoder.periods
        cuts = [cut for each in periods if self.levels.column in each.sources for cut in each.cuts]
        return np.unique([0.0, *cuts]) if cuts else np.empty(0)

    def warnings(self) -> Iterator[str]:
        """The warnings that there are no risks or few events, or that a time lies past the follow-up."""
        if self.why_no_risks:
            yield f"There are no standardised risks or curves for the exposure, as {self.why_no_risks}."
            return
        if few := [name for name, events in self.events.items() if events < FEW_EVENTS]:
            yield (
                f"The patients whose {self.levels.column} is {listing(few)} have fewer than {FEW_EVENTS} "
                "events, so the intervals of their risks and restricted means are unreliable. A level with "
                "none has no standardised risk."
            )
        overview, at_risk = self.chain[PREPARE].overview, self._at_risk(self.times)
        for position, time in enumerate(self.times):
            place, column = f"exposure.times: {time:,.10g}", self.levels.column
            if time > max(overview.follow_up):
                yield (
                    f"{place} is past the end of follow-up, which is {max(overview.follow_up):,.10g}, so no "
                    "risk is given there. Check that the times are in the units of the data."
                )
            elif gone := [name for name, counts in at_risk.items() if not counts[position]]:
                yield (
                    f"{place} is past the follow-up of all patients whose {column} is {listing(gone)}. They "
                    "have no observed risk there, and their adjusted risk rests on the model alone."
                )
            elif short := [
                name for name, last in zip(overview.strata, overview.follow_up, strict=False) if last < time
            ]:
                yield (
                    f"{place} is past the follow-up of the strata {listing(short)}. Their patients' risks "
                    "are taken to rise no further, so the adjusted risks may be too low."
                )
            elif few := [name for name, counts in at_risk.items() if counts[position] < FEW_LEFT]:
                yield (
                    f"{place} is near the end of follow-up: fewer than {FEW_LEFT} patients whose {column} is "
                    f"{listing(few)} are still at risk, so the intervals there are unreliable."
                )

    def _at_risk(self, times: Floats) -> dict[str, Floats]:
        patients = self.observed.patients
        return {
            name: patients.rows.outcome.number_at_risk(
                patients.counts * (rows & patients.before_event), times
            ).round(6)
            for name, rows in self.observed.groups.items()
        }
