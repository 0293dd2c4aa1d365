"""How the same patients are written down changes no reported effect, count, test or curve.

Each case draws a combination of features from its own seed. A new feature joins `FEATURES`.
"""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.results.writing.reading import word_lines
from tests.support import EXPOSURE_TABLES

PLAIN = ["x", "z", "arm", "stage"]
COMPETING = {"column": "status", "values": [1], "competing": [2], "censored": [0]}
ENDPOINT = {"first_of": [{"time": "relapse_time", "event": "relapse"}]}  # and the case's own time and event
# A case takes one entry of each line, or with this chance none.
LEFT_OUT = 0.55
FEATURES = [
    [{"error": "po"}, {"error": "probit"}, {"estimator": "npmle"}, {"estimator": "npmle", "error": "po"}],
    [{"estimator": "marginal"}, {"estimator": "buckley_james"}, *[{}] * 6],
    [{"ties": "efron"}, {"ties": "grouped"}],
    [{"penalty": "none"}, {"penalty": "lasso"}, {"penalty": "scad", "grouped": True}, {"criterion": "gcv"}],
    [{"initial": "firth"}, {"initial": "ridge"}],
    [
        {"covariates": [*PLAIN, "x:arm"]},
        {"covariates": [*PLAIN, "arm:stage"]},
        {"covariates": [*PLAIN, "x^2"]},
    ],
    [
        {"smooth": [{"of": "z"}]},
        {"smooth": [{"of": "z", "basis": "kernel"}]},
        {"smooth": [{"of": "z", "basis": "natural"}]},
        {"smooth": [{"of": "z", "by": "arm", "knots": 0}]},
    ],
    [{"periods": {"x": [8]}}, {"periods": {"stage": [8]}}],
    [{"strata": "site"}],
    [{"entry": "entry"}],
    [{"case_weights": "sampling"}],
    [
        {"event": COMPETING},
        {"event": COMPETING, "censoring_by": "site"},
        {"event": COMPETING, "hazard": "cause_specific"},
    ],
    [{"inference": {"method": "double_selection"}}, {"screen": {"keep": 3}}],
    [{"group_by": "arm"}],
    [
        {"resampling": {"replicates": 5}},
        {"validation": {"folds": 2}},
        {"validation": {"bootstrap": 2, "by": "site"}},
    ],
    [{"missing": "impute", "imputation": {"count": 2, "sweeps": 2}}],
    [{"landmark": 3}, {"censor_at": 20}, {"landmark": 3, "censor_at": 20}, {}],
    [{"endpoint": ENDPOINT}, {}],
    [{"id": "id", "time_varying": {"treated": {"from": "treated_on"}}}],
    [
        {"exposure": {"column": "arm", "subgroups": ["z"], "adjust": {"crude": []}}},
        {"exposure": {"column": "z", "values": [1, 3]}},
    ],
]
RANDOM = {"resampling", "validation", "imputation"}
# These tables hold everything that is reported, besides those of `reported`.
TABLES = ("curve_tests", "curve_effects", "subgroups", "assumptions", "characteristics", "observed")
TABLES += ("univariable", "curves", "validation", "incidence", "screening", "dose_response", *EXPOSURE_TABLES)
# The lines that tell of the rows themselves.
OF_ROWS = re.compile(
    r"Of |We analysed all|Rows |Numbers are shown as|Notes to|\d+ of the \d+ rows are copies|Geskus"
    r"|(x|nothing) \| \d+( \| median.*)?$"  # the tables of missing values count rows
)
# The words on how the rows were laid out, or on which row is meant.
OF_LAYOUT = re.compile(
    r" Rows entered the risk set at entry\.| Each row counted as many times as its count\.|index [\d, ]+"
    r"|(?<=stayed at risk).*?whose error the variance allows for( \(Fine and Gray, 1999\))?"
)


def patients(generator, rows=150):
    frame = pd.DataFrame(
        {"id": np.arange(rows), "place": np.arange(rows), "x": generator.normal(60, 10, rows).round(1)}
    )
    frame = frame.assign(z=generator.uniform(0, 4, rows).round(2), arm=generator.integers(2, size=rows))
    frame = frame.assign(
        stage=generator.choice(["I", "II", "III"], rows), site=generator.choice(["a", "b"], rows)
    )
    rate = np.exp(0.04 * (frame.x - 60) - 0.6 * frame.arm + 0.5 * (frame.stage == "III") + 0.1 * frame.z**2)
    time, end = 20 * generator.exponential(1 / rate), generator.uniform(5, 40, rows)
    frame["time"] = 1 + np.ceil(np.minimum(time, end))
    frame["status"] = np.where(time < end, generator.choice([1, 1, 1, 2], rows), 0)
    frame["entry"] = np.minimum(generator.integers(3, size=rows), frame.time - 2)
    days = pd.Series(generator.integers(1, 20, rows))
    frame["relapse_time"] = np.minimum(frame.time, generator.integers(3, 80, rows))
    frame["relapse"] = frame.relapse_time < frame.time
    frame["treated_on"] = days.where(days < frame.relapse_time)
    return frame.assign(sampling=generator.uniform(0.5, 2, rows), count=generator.integers(1, 3, rows))


def reordered(frame, settings, generator):
    return (frame, settings), (frame.sample(frac=1, random_state=generator), settings)


def in_other_units(frame, settings, generator):
    return (frame, settings), (frame.assign(x=frame.x * 8), settings)


def from_another_zero(frame, settings, generator):
    if any("by" in term for term in settings.get("smooth", ())):  # a product without its parts
        return None
    selects = settings.get("penalty") != "none" or "screen" in settings
    if settings.get("initial") == "ridge" or (selects and "x^2" in settings["covariates"]):
        return None
    return (frame, settings), (frame.assign(x=frame.x + 1900, arm=frame.arm + 1), settings)


def cut_in_two(frame, settings, generator):
    # Start-stop rows have no Brier score and no landmark, and each part of an endpoint would need cutting.
    if {"validation", "landmark", "endpoint"} & settings.keys():
        return None
    settings |= {"cluster": "id"} | (
        {"id": "id"} if generator.random() < 0.5 or "imputation" in settings else {}
    )
    settings |= {"variance": "model"} if "case_weights" not in settings and generator.random() < 0.5 else {}
    start, is_cut = frame.entry * ("entry" in settings), generator.random(len(frame)) < 0.6
    middle = np.floor((start + frame.time) / 2)
    early = frame.assign(entry=start, time=middle, status=0)[is_cut]
    late = frame.assign(entry=middle.where(is_cut, start))
    return (frame, settings), (pd.concat([late, early], ignore_index=True), settings | {"entry": "entry"})


def counted_by_a_weight(frame, settings, generator):
    if RANDOM & settings.keys() or "case_weights" in settings:
        return None
    settings |= {"variance": "model"}
    doubled = frame.loc[frame.index.repeat(frame["count"])].reset_index(drop=True)
    doubled = doubled.assign(id=doubled.index) if "id" in settings else doubled.drop(columns="id")
    return (doubled, settings), (frame, settings | {"case_weights": "count"})


def with_another_reference(frame, settings, generator):
    if settings.get("initial") == "ridge" or {"screen", "imputation"} & settings.keys():
        return None
    settings = {key: own for key, own in settings.items() if key not in ("grouped", "criterion")} | {
        "penalty": "none"
    }
    return (frame, settings), (frame, settings | {"categorical": {"stage": "III"}})


def cross_validated(frame, settings, generator):
    return frame, settings | {"penalty": "lasso", "criterion": "cv"}


def imputed_among_genes(frame, settings, generator):
    genes = pd.DataFrame(generator.normal(size=(len(frame), 35))).add_prefix("gene")
    genes["gene0"] += frame.x / 10
    imputed = {"missing": "impute", "imputation": {"count": 2, "sweeps": 2}}
    return frame.join(genes), settings | imputed | {"covariates": [*settings["covariates"], *genes]}


def two_fits(change, seed, extend=None):
    """The first combination from this seed on that the change applies to, and that isn't refused.

    `extend` adds a feature that is too slow to be among the `FEATURES`.
    """
    generator = np.random.default_rng([seed, CHANGES.index(change)])
    while True:
        frame = patients(generator)
        settings = {
            "time": "time",
            "event": {"column": "status", "values": [1], "censored": [0, 2]},
            "covariates": PLAIN,
        }
        for choices in FEATURES:
            settings |= choices[generator.integers(len(choices))] if generator.random() > LEFT_OUT else {}
        if "endpoint" in settings:
            own = {key: settings.pop(key) for key in ("time", "event")}
            settings["endpoint"] = {"first_of": [*ENDPOINT["first_of"], own]}
        if "time_varying" in settings:
            settings["covariates"] = [*settings["covariates"], "treated"]
        if extend is not None:
            frame, settings = extend(frame, settings, generator)
        if "imputation" in settings:
            frame["x"] = frame.x.mask(generator.random(len(frame)) < 0.1)
        if (pair := change(frame, settings, generator)) is None:
            continue
        try:
            fits = [survpkg.fit(table, **keys) for table, keys in pair]
        except survpkg.InputError as error:
            is_too_wide = extend is imputed_among_genes and "too few for an unpenalized" in str(error)
            if not (is_too_wide or re.search("can't|has |belongs to|needs a term", str(error))):
                raise
        else:
            # A level with no events borrows a ridge, which depends on the zeros and the reference.
            if (
                change in (from_another_zero, with_another_reference)
                and "borrowed_ridge" in fits[0].diagnostics
            ):
                continue
            print(settings)
            return fits, [table for table, _ in pair]


def reported(fit):
    """The main table, with each effect per standard deviation of its covariate, and the joint tests."""
    table, tests = fit._fitted.effects, fit.joint_tests
    numbers = table[["effect", "effect_lower", "effect_upper", "estimate", "lower", "upper"]]
    return numbers.div(table.effect_se, axis=0).join(
        table[["p_value", "q_value", "selected"]]
    ), tests.typical_p_value


def assert_same(first, second):
    pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second), rtol=2e-5, atol=1e-5)


CHANGES = [
    reordered,
    in_other_units,
    from_another_zero,
    cut_in_two,
    counted_by_a_weight,
    with_another_reference,
]
QUICK, ALL = 1, 40


@pytest.mark.parametrize(
    "seed", [*range(QUICK), *(pytest.param(k, marks=pytest.mark.slow) for k in range(QUICK, ALL))]
)
@pytest.mark.parametrize("change", CHANGES)
def test_the_write_up_stays_the_same(change, seed):
    assert_same_write_up(change, *two_fits(change, seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extend", [cross_validated, imputed_among_genes])
@pytest.mark.parametrize("change", [reordered, in_other_units, from_another_zero, cut_in_two])
def test_it_stays_the_same_under_the_slow_features(change, extend, seed):
    assert_same_write_up(change, *two_fits(change, seed, extend))


def assert_same_write_up(change, fits, frames):
    frames = [frame.drop(columns="treated_on").assign(treated=1, z=frame.z.clip(1, 3)) for frame in frames]
    some = [frame[frame.place < 5].drop_duplicates("place").sort_values("place").dropna() for frame in frames]
    assert_allclose(
        *(fit.predict_incidence(rows, [6, 15]) for fit, rows in zip(fits, some, strict=True)), atol=1e-5
    )
    if change is with_another_reference:
        return
    for first, second in zip(*map(reported, fits), strict=True):
        assert_same(first, second)
    if change in (in_other_units, from_another_zero):
        assert_same(*(fit.curve_tests for fit in fits))
        assert_same(*(fit.validation for fit in fits))
        assert_same(*(fit.contrasts.drop(columns="level") for fit in fits))
        assert_same(*(fit.univariable.p_value[fit.univariable.term != "x^2"] for fit in fits))
        assert_same(*(fit.assumptions[fit.assumptions.term != "x^2"] for fit in fits))
        return
    for name in TABLES:
        first, second = (getattr(fit, name) for fit in fits)
        if name == "characteristics":  # several rows add the number of their patients
            first, second = (
                each[each.statistic != "patients"].reset_index(drop=True) for each in (first, second)
            )
        assert_same(first, second)
    if change is not reordered and fits[0]._fitted.overview.assembly.rows_read is not None:
        return  # the account of how follow-up was shaped counts rows
    first, second = (
        [OF_LAYOUT.sub("", line) for line in word_lines(fit) if not OF_ROWS.match(line)] for fit in fits
    )
    assert first == second


@pytest.mark.parametrize("periods", [{}, {"x": [8]}], ids=str)
def test_cutting_weighted_rows_leaves_the_groups_compared_by_their_incidence(periods):
    generator = np.random.default_rng(0)
    settings = {
        "time": "time",
        "event": COMPETING,
        "covariates": PLAIN,
        "penalty": "none",
        "periods": periods,
    }
    settings |= {"case_weights": "sampling", "exposure": {"column": "arm"}}
    pair = cut_in_two(patients(generator), settings, generator)
    whole, cut = (
        survpkg.fit(rows, **keys).characteristics.query("statistic == 'gray_p'") for rows, keys in pair
    )
    assert cut.value.item() == pytest.approx(whole.value.item(), rel=1e-8)
