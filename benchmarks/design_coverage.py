"""Coverage and power under clusters, weights, competing events, strata and imputation: `make design-study`.

The patients have three real covariates of the PBC study, of which bilirubin is very skewed, beside a
treatment. Under clusters the treatment is given by centre, and a centre's times are correlated by a normal
copula, so the marginal model holds exactly.
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import survpkg
from benchmarks.coverage import run
from survpkg.numerics.arrays import Floats

# Per standard deviation for the numbers. Age has a weak effect, and albumin has none.
EFFECTS = pd.Series({"treated": 0.5, "age": 0.1, "bili": 0.3, "albumin": 0.0})
# Under periods, the treatment has this effect after this time.
CUT, LATER_EFFECT = 0.4, -0.2
TIME, LONGEST, CORRELATION = 1.0, 3.0, 0.15
# The first genes have these effects, and the next ones are correlated with age and bilirubin but have none.
GENE_EFFECTS = (0.5, -0.5, 0.5, -0.5, 0.5)


@dataclass(frozen=True)
class Study:
    """How the patients are drawn, and the further keys of their fit."""

    keys: dict[str, Any] = field(default_factory=dict)
    rows: int = 400
    centres: int = 0
    unequal: float = 0.0  # the standard deviation of the logs of the centres' sizes, or else of the weights
    hazard: str | None = None
    has_entry: bool = False
    has_gaps: bool = False
    genes: int = 0
    datasets: int = 500


FIT: dict[str, Any] = {"time": "time", "penalty": "none", "checks": False}
EXPOSURE = {"exposure": {"column": "treated", "times": TIME}}
REPLICATES = {"penalty": "alasso", "resampling": {"replicates": 79}}
PERIODS, STRATA = {"periods": {"treated": [CUT]}}, {"strata": "site"}
SCREEN = {"screen": {"keep": 10}, "penalty": "alasso", "inference": {"method": "double_selection"}}
DESIGNS: dict[str, dict[str, Any]] = {
    "weights": {"unequal": 1.0},
    "12_centres": {"centres": 12},
    "50_centres": {"centres": 50},
    "competing": {"hazard": "subdistribution"},
}
STUDIES = {
    **{f"{count}_centres": Study(EXPOSURE, centres=count, datasets=1000) for count in (6, 8, 12, 30)},
    **{f"{count}_unequal": Study(EXPOSURE, centres=count, unequal=0.7, datasets=1000) for count in (8, 30)},
    "weights": Study(EXPOSURE, unequal=1.0, datasets=1000),
    "large": Study({"variance": "robust"}, rows=700, datasets=1000),
    "8_centres_buckley_james": Study({"estimator": "buckley_james"}, centres=8),
    **{f"replicates_{name}": Study(REPLICATES, **each, datasets=300) for name, each in DESIGNS.items()},
    **{f"selection_{name}": Study(SCREEN, genes=100, **each, datasets=200) for name, each in DESIGNS.items()},
    "imputed_competing": Study(hazard="subdistribution", has_gaps=True),
    "periods_subdistribution": Study(PERIODS, hazard="subdistribution"),
    "periods_cause_specific": Study(PERIODS, hazard="cause_specific"),
    "entry_subdistribution": Study(EXPOSURE, hazard="subdistribution", has_entry=True),
    "strata_buckley_james": Study(STRATA | {"estimator": "buckley_james"}),
    "strata_gehan": Study(STRATA | {"estimator": "gehan"}),
    "imputed_cv": Study({"penalty": "alasso", "criterion": "cv"}, has_gaps=True),
    "imputed_40_genes": Study(SCREEN, rows=240, has_gaps=True, genes=40),
    "complete_1000_genes": Study(SCREEN, rows=240, genes=1000, datasets=200),
    "imputed_1000_genes": Study(SCREEN, rows=240, has_gaps=True, genes=1000, datasets=100),
}


@cache
def population() -> pd.DataFrame:
    table = pd.read_csv(Path(__file__).parent.parent / "resources/pbc.csv")[EFFECTS.index[1:]]
    return (table - table.mean()) / table.std()


def _times(
    study: Study, frame: pd.DataFrame, effects: pd.Series, exceeded: Floats, draw: np.random.Generator
) -> tuple[Floats, Floats]:
    """The times at which the cumulative hazard reaches `exceeded`, and their causes.

    The baseline's cumulative hazard is t, or in a subdistribution model 1 − exp(−t).
    """
    rate, is_improper = np.exp(frame[effects.index] @ effects).to_numpy(), study.hazard == "subdistribution"
    clock = exceeded / rate
    if "periods" in study.keys:
        at_cut = -np.expm1(-CUT) if is_improper else CUT
        slowing = np.exp((EFFECTS["treated"] - LATER_EFFECT) * frame["treated"].to_numpy())
        clock = np.minimum(clock, at_cut) + (clock - at_cut).clip(0) * slowing
    other = draw.exponential(np.exp(0.5 - 0.3 * frame["age"].to_numpy()))
    if is_improper:
        return np.where(clock < 1, -np.log1p(-clock * (clock < 1)), other), np.where(clock < 1, 1, 2)
    if study.hazard is not None:
        return np.minimum(clock, other), np.where(clock < other, 1, 2)
    if "strata" in study.keys:  # each site has another location and spread, and treats another share
        clock = np.exp(frame["site"] / 2 - 0.5) * exceeded ** (0.6 + 0.3 * frame["site"].to_numpy()) / rate
    return clock, np.ones(len(clock))


def _patients(study: Study, draw: np.random.Generator) -> tuple[pd.DataFrame, pd.Series, dict[str, Any]]:
    """A cohort, its true effects, and the keys that describe its columns."""
    rows, keys = study.rows, dict[str, Any]()
    frame = population().sample(rows, replace=True, random_state=draw, ignore_index=True)
    frame["site"], normal = draw.integers(4, size=rows), draw.normal(size=rows)
    frame["treated"] = 1 * (
        draw.random(rows) < (0.2 + 0.2 * frame["site"] if "strata" in study.keys else 0.5)
    )
    if study.centres:
        sizes = np.exp(study.unequal * draw.normal(size=study.centres))
        spare = draw.choice(study.centres, rows - 3 * study.centres, p=sizes / sizes.sum())
        centre = np.r_[np.arange(study.centres).repeat(3), spare]
        normal = (
            CORRELATION**0.5 * draw.normal(size=study.centres)[centre] + (1 - CORRELATION) ** 0.5 * normal
        )
        frame, keys["cluster"] = frame.assign(centre=centre, treated=centre % 2), "centre"
    elif study.unequal:
        frame["weight"], keys["case_weights"] = np.exp(study.unequal * draw.normal(size=rows)), "weight"
    effects = EFFECTS
    if study.genes:
        genes = draw.normal(size=(study.genes, rows))
        for k in range(1, study.genes):
            genes[k] = 0.5 * genes[k - 1] + 0.75**0.5 * genes[k]
        first = len(GENE_EFFECTS)
        genes[first : first + 10] += 0.5 * np.tile(frame[["age", "bili"]].to_numpy().T, (5, 1))
        frame = frame.join(table := pd.DataFrame(genes.T).add_prefix("gene"))
        effects = pd.concat(
            [effects, pd.Series(np.pad(GENE_EFFECTS, (0, study.genes - first)), table.columns)]
        )
    time, cause = _times(study, frame, effects, -np.log(ndtr(normal)), draw)
    entry = draw.uniform(0, 0.8, rows) * (draw.random(rows) < 0.7) * study.has_entry
    end = draw.uniform(0, LONGEST, rows)
    frame = frame.assign(time=np.minimum(time, end), status=cause * (time <= end), entry=entry)
    if study.has_gaps:  # more often in those who leave early
        for name, share in [("bili", 0.2), ("age", 0.3)]:
            frame[name] = frame[name].mask(draw.random(rows) < 2 * share * expit(0.6 - frame["time"]))
        keys |= {"missing": "impute", "imputation": {"count": 10}}
    event = {"column": "status", "values": [1], "competing": [2]} if study.hazard else "status"
    keys |= {"event": event, "hazard": study.hazard, "entry": "entry" if study.has_entry else None}
    return frame[frame["entry"] < frame["time"]], effects, keys | {"covariates": list(effects.index)}


def _risks(study: Study, patients: pd.DataFrame) -> Floats:
    """Each patient's true risk at the time."""
    baseline = -np.expm1(-TIME) if study.hazard else TIME
    return -np.expm1(-baseline * np.exp(patients[EFFECTS.index] @ EFFECTS).to_numpy())


def _one(name: str, seed: int) -> dict[str, float]:
    study = STUDIES[name]
    frame, truth, keys = _patients(study, np.random.default_rng([*name.encode(), seed]))
    try:
        fit = survpkg.fit(frame, **FIT | keys | study.keys)
    except survpkg.InputError, survpkg.ConvergenceError:
        return {"has no fit": 1}
    table, truth = fit.coefficients.set_index("term"), -truth if "estimator" in study.keys else truth
    if "periods" in study.keys:
        truth = pd.Series([EFFECTS["treated"], LATER_EFFECT, *EFFECTS[1:]], table.index)
    found, named = dict[str, float](), truth.index[~truth.index.str.startswith("gene")]
    for kind, prefix in [
        ("effect", "effect_"),
        *[("model", "")] * (not study.genes and "criterion" not in study.keys),
    ]:
        lower, upper = table[f"{prefix}lower"][truth.index], table[f"{prefix}upper"][truth.index]
        covers = (lower <= truth) & (truth <= upper)
        found |= {f"{kind} covers {term}": covers[term] for term in named}
        found |= {f"{kind} finds {term}": lower[term] * upper[term] > 0 for term in (named[0], "bili")}
        if study.genes:
            is_true, is_found = truth.drop(named) != 0, table["discovery"][truth.index]
            found["covers the true genes"] = covers.drop(named)[is_true].mean()
            found["covers the other genes"] = covers.drop(named)[~is_true].mean()
            found["finds the true genes"] = is_found.drop(named)[is_true].mean()
            found["false discovery rate"] = (is_found & (truth == 0)).sum() / max(is_found.sum(), 1)
    if "exposure" in study.keys:
        treated, untreated = (_risks(study, population().assign(treated=x)).mean() for x in (1, 0))
        for row in fit.contrasts.query("measure == 'risk_difference'").to_dict("records"):
            found[f"{row['adjustment']} risk difference covers"] = (
                row["lower"] <= treated - untreated <= row["upper"]
            )
    if "resampling" in study.keys:
        new = population()[::40].assign(treated=1)
        bands = fit.predict(new, TIME).filter(regex="_1_(lower|upper)").to_numpy()
        true = _risks(study, new) if study.hazard else 1 - _risks(study, new)
        found["bands of predictions cover"] = ((bands[:, 0] <= true) & (true <= bands[:, 1])).mean()
    return found


if __name__ == "__main__":
    run(__doc__, STUDIES, _one, lambda name: STUDIES[name].datasets)
