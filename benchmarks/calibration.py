"""How often intervals, tests and warnings err with ties, unequal follow-up, few events, curves and genes.

`make calibration-study`. The covariates are those of patients drawn from the PBC study, beside a treatment.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import survpkg

# Per standard deviation for the numbers. Age has a weak effect, and albumin has none.
EFFECTS = pd.Series({"treated": np.log(2), "age": 0.1, "log_bili": 0.4, "albumin": 0.0})
FIT: dict[str, Any] = {
    "time": "time",
    "event": "status",
    "covariates": list(EFFECTS.index),
    "penalty": "none",
}
COMPETING: dict[str, Any] = FIT | {"event": {"column": "status", "values": [1], "competing": [2]}}

Found = dict[str, float]


@cache
def _covariates() -> pd.DataFrame:
    pbc = pd.read_csv(Path(__file__).parent.parent / "resources/pbc.csv")
    table = pbc.assign(log_bili=np.log(pbc["bili"]))[["age", "log_bili", "albumin"]]
    return (table - table.mean()) / table.std()


def _patients(rows: int, generator: np.random.Generator, error: str = "ph") -> pd.DataFrame:
    """With each one's uncensored time."""
    frame = _covariates().sample(rows, replace=True, random_state=generator, ignore_index=True)
    frame["treated"] = generator.integers(2, size=rows)
    errors = np.log(generator.exponential(size=rows)) if error == "ph" else generator.logistic(size=rows)
    return frame.assign(time=np.exp(errors - frame[EFFECTS.index] @ EFFECTS))


def _coverage(fit: survpkg.Fit, name: str) -> Found:
    table = fit.coefficients.set_index("term")
    covered = (table["effect_lower"] <= EFFECTS) & (table["effect_upper"] >= EFFECTS)
    return {f"{name} covers {term}": covered[term] for term in ("treated", "age", "log_bili")}


def _warns(fit: survpkg.Fit, *phrases: str) -> bool:
    return any(phrase in text for text in fit.warnings for phrase in phrases)


def tied(error: str, rows: int, generator: np.random.Generator) -> Found:
    """Times are rounded up to a unit within which a quarter of the patients fail."""
    unit = np.quantile(_patients(20_000, np.random.default_rng(0), error)["time"], 0.25)
    frame, end = _patients(rows, generator, error), generator.integers(2, 11, rows)
    units = np.ceil(frame["time"] / unit)
    frame = frame.assign(time=np.minimum(units, end), status=units <= end)
    efron, breslow = (survpkg.fit(frame, **FIT, error=error, ties=rule) for rule in ("efron", "breslow"))  # type: ignore[arg-type]
    return _coverage(efron, "Efron") | {
        "Efron's checks warn": _warns(efron, "over time", "straight line"),
        "Breslow covers treated": _coverage(breslow, "")[" covers treated"],
        "Breslow warns of ties": _warns(breslow, "are tied"),
    }


def unequal_follow_up(longest: float, rows: int, generator: np.random.Generator) -> Found:
    """Nothing has an effect. Treated patients are followed for up to `longest`, and the others up to 8."""
    frame = _patients(rows, generator)
    cause = np.where(generator.random(rows) < 0.4, 1, 2)
    time = generator.exponential(np.where(cause == 1, 3.0, 1.0))
    end = generator.uniform(0, np.where(frame["treated"], longest, 8))
    frame = frame.assign(time=np.minimum(time, end), status=cause * (time <= end))
    plain, grouped = (survpkg.fit(frame, **COMPETING, censoring_by=by) for by in (None, "treated"))
    return {
        "one curve rejects": plain.coefficients["p_value"][0] < 0.05,
        "one curve warns": _warns(plain, "Censoring depends"),
        "censoring_by rejects": grouped.coefficients["p_value"][0] < 0.05,
        "censoring_by warns": _warns(grouped, "Censoring depends"),
    }


def few_events(events: int, rows: int, generator: np.random.Generator) -> Found:
    """Follow-up ends at an event, and a fifth of the patients are untreated."""
    frame = _patients(3 * rows, generator).sample(frac=1, random_state=generator)
    frame = pd.concat(
        [frame.query("treated == 0")[: rows // 5], frame.query("treated == 1")[: rows - rows // 5]]
    )
    end = np.sort(frame["time"])[events - 1]
    frame = frame.assign(time=frame["time"].clip(upper=end), status=frame["time"] <= end)
    no_events = {"no untreated patient has an event": not frame.query("treated == 0")["status"].any()}
    return _coverage(survpkg.fit(frame, **FIT, initial="firth", checks=False), "Firth") | no_events


def curves(basis: str, rows: int, generator: np.random.Generator) -> Found:
    """The effect of log_bili is a straight line, and albumin has none."""
    frame, end = _patients(rows, generator), generator.uniform(0, 3, rows)
    frame = frame.assign(time=np.minimum(frame["time"], end), status=frame["time"] <= end)
    smooth = [{"of": "log_bili", "basis": basis}, {"of": "albumin"}]
    tests = survpkg.fit(frame, **FIT, smooth=smooth, checks=False).curve_tests.set_index(["term", "test"])
    rejected = tests["p_value"] < 0.05
    return {
        "a line is rejected": rejected["log_bili", "linear"],
        "no effect is rejected": rejected["albumin", "overall"],
    }


def noise_genes(study: str, genes: int, generator: np.random.Generator) -> Found:
    """Real patients and outcomes, which no model fits exactly, beside genes that are pure noise."""
    patients = _real_patients(study)
    noise = pd.DataFrame(generator.normal(size=(len(patients), genes)), patients.index).add_prefix("gene")
    fit = survpkg.fit(
        patients.join(noise),
        time="time",
        event="status",
        screen={"keep": 20},
        inference={"method": "double_selection"},
        checks=False,
    )
    table = fit.coefficients
    is_noise = table["term"].str.startswith("gene")
    return {
        "a gene has p below 0.05": (table["p_value"][is_noise] < 0.05).mean(),
        "false discovery rate": table["discovery"][is_noise].sum() / max(table["discovery"].sum(), 1),
    }


@cache
def _real_patients(study: str) -> pd.DataFrame:
    frame = pd.read_csv(Path(__file__).parent.parent / f"resources/{study}.csv")
    if study == "veteran":
        return frame
    columns = ["time", "status", "age", "edema", "bili", "albumin", "protime", "copper", "stage"]
    return frame.assign(status=frame["status"] // 2)[columns].dropna()


CELLS: list[tuple[Callable[..., Found], object, int]] = [
    *((tied, error, rows) for error in ("ph", "po") for rows in (300, 2000)),
    *((unequal_follow_up, longest, rows) for longest, rows in [(2, 300), (2, 2000), (8, 300)]),
    (few_events, 15, 100),
    (curves, "spline", 300),
    *((noise_genes, study, 300) for study in ("pbc", "veteran")),
]


def _one(cell: int, seed: int) -> Found:
    study, setting, rows = CELLS[cell]
    return study(setting, rows, np.random.default_rng([cell, seed]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--cells", type=int, nargs="+", default=range(len(CELLS)))
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.datasets)
    with ProcessPoolExecutor() as pool:
        for cell in arguments.cells:
            study, setting, rows = CELLS[cell]
            shares = 100 * pd.DataFrame(pool.map(partial(_one, cell), seeds, chunksize=20)).mean()
            print(
                f"{cell}: {study.__name__}, {setting}, {rows}",
                shares.round(1).to_string(),
                "",
                sep="\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
