"""survpkg against itself: how time grows with the data, and what each estimator costs beside `ee`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import survpkg
from benchmarks.design import CurvedPopulation, Shipped, Source
from benchmarks.measuring import POPULATION, our_fit, show
from benchmarks.turns import Entrant, apart, in_turns, seconds_of, time_ratio

SMALL, ROWS, MILLION = 10_000, 100_000, 1_000_000
REPLICATES = 200


def grows(
    name: str, run: Callable[[int], Entrant], size: int, most: float, gigabytes: float | None = None
) -> bool:
    """Whether ten times the size takes at most `most` times as long."""
    small, large = in_turns(run(size // 10), run(size))
    met = show(
        f"{name}: time at {size:,} ({large.seconds:.2f} s) / a tenth of it",
        large.seconds / small.seconds,
        most,
    )
    return show(f"{name}: peak GB at {size:,}", large.peak_gigabytes, gigabytes) and met


def estimating_equations() -> Iterator[bool]:
    for error in ("ph", "po"):
        yield grows(f"ee {error}", partial(our_fit, error=error), MILLION, 12, 1)
    first, resampled = seconds_of(
        *(our_fit(200, error="po", resampling={"replicates": n}) for n in (0, REPLICATES))
    )
    share = (resampled - first) / REPLICATES / first
    yield show(
        f"po, 200 rows: a replicate with selection / the first fit ({1000 * first:.1f} ms)", share, 0.5
    )


def likelihoods() -> Iterator[bool]:
    for estimator, rows, most, gigabytes, with_selection in [
        ("npmle", ROWS, 2, None, 8),
        ("marginal", SMALL, 200, 2, 100),
    ]:
        plain = partial(our_fit, error="po", penalty="none")
        ours, of_ee = in_turns(plain(rows, estimator=estimator), plain(rows))
        yield show(
            f"{estimator} po, no penalty: time / ee's, {rows:,} rows",
            ours.seconds / of_ee.seconds,
            most,
        )
        yield show(f"{estimator} po, no penalty: peak GB at {rows:,}", ours.peak_gigabytes, gigabytes)
        yield grows(f"{estimator} po, no penalty", partial(plain, estimator=estimator), 10 * rows, 12)
        ratio = time_ratio(our_fit(rows, estimator=estimator, error="po"), our_fit(rows, error="po"))
        yield show(f"{estimator} po, with selection: time / ee's, {rows:,} rows", ratio, with_selection)


def kernel() -> Iterator[bool]:
    """On design I of Lu and Zhang (2010)."""
    for error, rate in [("ph", 0), ("po", 1)]:
        linear = partial(our_fit, population=CurvedPopulation("I", rate), error=error)
        curved = partial(linear, smooth=[{"of": "x", "basis": "kernel"}])
        for rows in (200, ROWS):
            ratio = time_ratio(curved(rows), linear(rows))
            yield show(f"kernel {error}: time / the linear fit's, {rows:,} rows", ratio, 30)
        yield grows(f"kernel {error}", curved, ROWS, 12)


def linear() -> Iterator[bool]:
    incomplete: dict[str, Any] = {"time": None, "event": None, "response": "y", "missing": "model"}
    incomplete |= {"estimator": "aipw", "covariates": [f"z{j}" for j in range(1, 11)]}
    cases: list[tuple[str, Source, dict[str, Any]]] = [
        ("buckley_james, no penalty", POPULATION, {"estimator": "buckley_james", "penalty": "none"}),
        ("buckley_james, with selection", POPULATION, {"estimator": "buckley_james"}),
        ("aipw, with selection", Shipped("johnson_lin_zeng", "missing_model1_sigma1"), incomplete),
    ]
    for name, population, settings in cases:  # n log n grows 12.5 times
        yield grows(name, partial(our_fit, population=population, **settings), ROWS, 12.5)
    models: list[dict[str, Any]] = [{"estimator": "buckley_james"}, {"error": "po"}]
    fits = (our_fit(200, **keys, resampling={"replicates": n}) for keys in models for n in (0, 50))
    first, resampled, first_of_ee, resampled_of_ee = seconds_of(*fits)
    ratio = (resampled - first) / (resampled_of_ee - first_of_ee)
    yield show("a replicate of buckley_james / one of ee under po, 200 rows", ratio, 8)


def studies() -> Iterator[bool]:
    yield grows(
        "a screened fit of 500 rows, by covariates", lambda p: apart(partial(_screening, p)), 50_000, 12, 2
    )
    yield grows(
        "survival at 10 times, by new rows", lambda n: apart(partial(_predicting, n, 0)), MILLION, 12, 2
    )
    yield grows(
        "all predictions with bands from 200 replicates",
        lambda n: apart(partial(_predicting, n, REPLICATES)),
        MILLION,
        12,
        2,
    )


def _screening(covariates: int) -> Callable[[], object]:
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(generator.normal(size=(500, covariates)), copy=False).add_prefix("gene ")
    frame = frame.assign(time=generator.exponential(np.exp(frame["gene 0"])), event=1)
    return partial(
        survpkg.fit, frame, time="time", event="event", screen={"keep": 50}, inference={"method": "none"}
    )


def _predicting(rows: int, replicates: int) -> Callable[[], object]:
    frame, new = POPULATION.sample(1000, seed=1), POPULATION.sample(rows, seed=2)
    fit = survpkg.fit(frame, time="time", event="event", error="po", resampling={"replicates": replicates})
    times = np.quantile(frame["time"], np.linspace(0.05, 0.95, 10))
    return partial(fit.predict, new, times[5]) if replicates else partial(fit.predict_survival, new, times)
