"""How stable the selection is, from the replicates that a fit stores (Heinze, Wallisch and Dunkler, 2018)."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Flags, Floats
from survpkg.results.fitted import FittedAnalysis

MOST_MODELS, MOST_PAIRS = 5, 5
# Two terms stand in for each other if keeping them is correlated this negatively, and with a χ² of p < 0.001.
WEAKEST_CORRELATION, LEAST_CHI_SQUARE = -0.2, 10.8
# A mean over fewer replicates than this is left out.
FEWEST_KEPT = 10


@dataclass(frozen=True)
class Stability:
    """Which terms each replicate keeps, and their estimates."""

    names: list[str]  # the linear terms that the fit or any replicate keeps
    draws: Floats  # (replicates, terms)
    chosen: Flags
    # The effects at typical values: in each replicate, and in the initial fit.
    effects: Floats
    initial: Floats

    @classmethod
    def of(cls, fitted: FittedAnalysis) -> Self | None:
        """Read the replicates from a fit's predictor. None unless the replicates repeat a selection."""
        spec, predictions = fitted.spec, fitted.results._predictions
        if predictions is None or spec.resampling.method != "perturbation" or not fitted.is_penalized:
            return None
        predictor = predictions.predictor
        linear = fitted.encoder.linear[predictor.terms]
        if not predictor.replicates or not linear.any():
            return None
        terms, values = predictor.terms[linear], predictor.coefficients[:, linear]
        table = fitted.results.coefficients.iloc[terms]
        effects, initial = values[1:], table["initial"].to_numpy()
        if fitted.typical.moves_any:
            whole = np.zeros((len(values), len(fitted.results.coefficients)))
            whole[0], whole[1:, terms] = fitted.results.coefficients["initial"], effects
            moved = fitted.typical.effects(whole)[:, terms]
            effects, initial = moved[1:], moved[0]
        return cls(table["term"].tolist(), values[1:], values[0] != 0, effects, initial)

    def models(self) -> list[tuple[list[str], float, bool]]:
        """The commonest models and the selected one, each as its terms, its share and whether selected."""
        counts, chosen = Counter(map(tuple, (self.draws != 0).tolist())), tuple(self.chosen.tolist())
        shown = dict.fromkeys([*(model for model, _ in counts.most_common(MOST_MODELS)), chosen])
        shares = {model: counts[model] / len(self.draws) for model in shown}
        return [(list(compress(self.names, model)), shares[model], model == chosen) for model in shown]

    def stand_ins(self) -> list[tuple[str, str, float, float]]:
        """Pairs of terms that are seldom kept together, with the share that is and the share expected."""
        frequency = (self.draws != 0).mean(axis=0)
        unsure = np.flatnonzero((frequency >= 0.1) & (frequency <= 0.9))
        kept, shares = (self.draws[:, unsure] != 0).astype(np.float64), frequency[unsure]
        together, expected = kept.T @ kept / len(kept), np.outer(shares, shares)
        correlation = np.triu((together - expected) / np.sqrt(expected * np.outer(1 - shares, 1 - shares)), 1)
        is_clear = (correlation <= WEAKEST_CORRELATION) & (len(kept) * correlation**2 > LEAST_CHI_SQUARE)
        pairs = sorted(map(tuple, np.argwhere(is_clear).tolist()), key=correlation.__getitem__)[:MOST_PAIRS]
        names = [self.names[position] for position in unsure]
        return [(names[j], names[k], together[j, k], expected[j, k]) for j, k in pairs]

    def when_kept(self) -> list[tuple[str, float, float, float]]:
        """Each term's frequency, its mean over the replicates that keep it, and the unpenalized estimate."""
        is_kept, counts = self.draws != 0, np.count_nonzero(self.draws, axis=0)
        return [
            (self.names[k], is_kept[:, k].mean(), self.effects[is_kept[:, k], k].mean(), self.initial[k])
            for k in np.argsort(-counts, kind="stable")
            if counts[k] >= FEWEST_KEPT
        ]
