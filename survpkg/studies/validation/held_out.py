"""A model's predictions for some patients whose outcomes are known, which is all that a score needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from survpkg.cohort.assembly.shaped import first_pieces
from survpkg.cohort.design import Cohort
from survpkg.cohort.splitting import joined
from survpkg.config.model import ErrorFamily
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.outcome import Outcome
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.predicting import FitWithBaseline, build_predictor, rival_chains
from survpkg.prediction.predictor import Predictor, Subjects


class Failure(NamedTuple):
    """Why a split has no fit."""

    scheme: str
    cause: str


@dataclass(frozen=True)
class HeldOut:
    """Some rows, and what a model predicts for them."""

    outcome: Outcome
    weights: Floats
    cluster: Integers | None
    risk: Floats
    high_risk: Flags  # above the median of the rows that were fitted
    times: Floats
    survival: Floats  # (rows, times)
    terms: int  # how many linear terms were selected
    counts_patients: bool  # whether the weights do
    # The model's error family if every patient's curve follows from one η and one baseline, and else None.
    # Intervals have no other way to be scored, so they have a family under strata too.
    family: ErrorFamily | None
    scheme: str = ""
    centre: str | None = None
    other: HeldOut | None = None  # the same rows, as the analysis under `against` predicts them
    pieces_joined: int = 0  # under `time_varying`: how many more pieces there are than rows before the cut
    left_out: int = 0  # rows of a file that lack a value
    excluded: int = 0  # and those that the data set's rules, such as `where` or `landmark`, left out before
    doubts: Sequence[str] = ()  # warnings about that file

    @classmethod
    def pooled(cls, splits: Sequence[Self]) -> tuple[Self, Integers]:
        """The rows of all the splits, and the number of each row's split."""
        first, keys = splits[0], ["weights", "risk", "high_risk", "survival"]
        keys += [] if first.cluster is None else ["cluster"]
        parts: dict[str, Any] = {key: np.concatenate([getattr(each, key) for each in splits]) for key in keys}
        whole = replace(first, outcome=first.outcome.joined([each.outcome for each in splits[1:]]), **parts)
        whole = (
            whole if first.counts_patients else replace(whole, weights=whole.weights / whole.weights.mean())
        )
        return whole, np.repeat(np.arange(len(splits)), [len(each.risk) for each in splits])

    def by_unit(self, shares: Floats) -> Floats:
        """The independent units' shares of an error. A row that counts w patients is w units."""
        if self.cluster is not None:
            return np.bincount(self.cluster, shares).astype(np.float64)
        return shares / np.sqrt(self.weights) if self.counts_patients else shares

    def of_file(self, cohort: Cohort) -> Self:
        """These predictions of an external cohort, with the account of the rows that it left out."""
        overview = cohort.overview
        excluded = sum(each.removed for each in overview.assembly.exclusions if each.reason != "merged")
        return replace(
            self, left_out=overview.rows_read - overview.rows, excluded=excluded, doubts=overview.doubts
        )


@dataclass(frozen=True)
class Trained:
    """A fitted model, ready to predict any cohort at the times that are scored."""

    predictor: Predictor
    times: Floats
    variance: str | None = None
    median_risk: float = np.nan
    terms: int = 0

    @classmethod
    def of(cls, chain: Chain, times: Floats) -> Self:
        """Run the chain's whole analysis."""
        rivals = tuple(build_predictor(rival, FitWithBaseline.of(rival)) for _, rival in rival_chains(chain))
        predictor = replace(build_predictor(chain, FitWithBaseline.of(chain)), rivals=rivals)
        model, rows = cls(predictor, times, chain.spec.variance), joined(chain[PREPARE])
        risk = model._score(predictor.subjects(rows.values, rows.outcome.stratum))
        median = float(np.quantile(risk, 0.5, weights=rows.covariate_weights, method="inverted_cdf"))
        terms = int(np.count_nonzero(chain.coefficients[chain.design.encoder.linear]))
        return replace(model, median_risk=median, terms=terms)

    def predict(self, rows: Cohort) -> HeldOut:
        predictor, times = self.predictor, self.times if rows.outcome.entry is None else np.empty(0)
        subjects = predictor.subjects(rows.values, rows.outcome.stratum)
        risk, pieces = self._score(subjects), rows.links.piece_of
        has_one_curve = not (predictor.rivals or predictor.encoder.periods or predictor.overview.strata)
        has_one_curve |= not rows.outcome.has_exact_times
        return HeldOut(
            outcome=rows.outcome,
            weights=rows.weights,
            cluster=rows.cluster,
            risk=risk,
            high_risk=risk > (np.median(risk) if np.isnan(self.median_risk) else self.median_risk),
            times=times,
            survival=1 - predictor.incidence(subjects, times)[0]
            if predictor.rivals
            else predictor.survival(subjects, times),
            terms=self.terms,
            counts_patients=rows.overview.variance(self.variance) == "model",
            family=predictor.error if has_one_curve else None,
            pieces_joined=0 if pieces is None else int((~first_pieces(pieces)).sum()),
        )

    def _score(self, subjects: Subjects) -> Floats:
        """The score that ranks the subjects. With several causes or periods, it is the risk at mid-time."""
        predictor, times = self.predictor, self.times
        if predictor.encoder.periods and not len(times):
            times = np.quantile(predictor.baseline.time, [0.5])
        if (predictor.rivals or predictor.encoder.periods) and len(times):
            return predictor.incidence(subjects, times[[len(times) // 2]])[0, :, 0]
        return predictor.risk(subjects)


def scoring_times(outcome: Outcome, asked: Sequence[float] | None) -> Floats:
    """The times at which the predicted curves are scored. Under delayed entry no curve is scored."""
    return np.empty(0) if outcome.entry is not None else np.unique(asked or outcome.scoring_times())
