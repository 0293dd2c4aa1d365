"""Every measure of an external validation: beside the two of riskRegression's `Score`, and by size."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

import survpkg
from benchmarks.design import Shipped
from benchmarks.measuring import has_peer, peer_fit, show
from benchmarks.turns import Process, apart, in_turns
from survpkg.numerics.arrays import Floats

PATIENTS = Shipped("zhang_lu_wang", "zlw_ph")


def _fit() -> survpkg.Fit:
    return survpkg.fit(PATIENTS.sample(1000, seed=2), time="time", event="event", checks=False)


class Predicted:
    """New patients, with the model's risk for each. So `Score` is spared the predicting."""

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = PATIENTS.sample(rows, seed)
        with tempfile.TemporaryDirectory() as folder:
            model = survpkg.load_model(_fit().export(Path(folder, "model.json")))
        return frame[["time", "event"]].assign(risk=model.predict_incidence(frame, 1)[1])


def _validating(folder: Path) -> Callable[[], Floats]:
    model, frame = survpkg.load_model(folder / "model.json"), pd.read_parquet(folder / "patients")

    def call() -> Floats:
        table = model.validate(frame, 1, time="time", event="event").validation.set_index("measure")
        return table.loc[["auc", "brier"], ["value", "se"]].to_numpy().ravel()

    return call


@contextmanager
def _our_validation(rows: int) -> Iterator[Process]:
    with tempfile.TemporaryDirectory() as folder:
        _fit().export(Path(folder, "model.json"))
        PATIENTS.sample(rows, seed=1).to_parquet(Path(folder, "patients"))
        with apart(partial(_validating, Path(folder))) as process:
            yield process


def validation() -> Iterator[bool]:
    score = [peer_fit("Score", 100_000, Predicted())] if has_peer("Score") else []
    small, large, *peers = in_turns(_our_validation(100_000), _our_validation(1_000_000), *score)
    print(f"An external validation, 100,000 × 9: {small.seconds:.3g} s")
    for theirs in peers:
        yield show("  time / that of Score", small.seconds / theirs.seconds, 1)
        # At this size, Score's error of the AUC is a seventh of what its errors for fewer patients imply.
        gap = abs(small.coefficients / theirs.coefficients - 1)[[0, 2, 3]].max()
        yield show("  largest relative difference in the AUC, the Brier score and its error", gap, 0.01)
    yield show("  peak memory, GB", small.peak_gigabytes, 1)
    yield show("  ten times the rows: time", large.seconds / small.seconds, 13)
