"""docs/combinations.md is current, and what it says is what `survpkg.fit` does."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import survpkg
from survpkg.catalog import ESTIMATORS
from survpkg.config.project import Call
from tests.config.combinations_page import (
    FITS,
    MODELS,
    NO_EFFECTS,
    OPTIONS,
    REFUSED,
    TRIPLES,
    page_text,
    pairs,
    quick_settings_of,
    settings_of,
)
from tests.support import ROOT

PAGE = ROOT / "docs/combinations.md"
COX = ("ee", "ph")


@cache
def patients(with_gaps):
    generator, rows = np.random.default_rng(0), 150
    frame = pd.DataFrame({"x": generator.normal(size=rows), "z": generator.uniform(0, 4, rows)})
    frame["arm"], frame["stage"] = generator.integers(2, size=rows), generator.choice(list("ABC"), rows)
    frame["site"], frame["centre"] = generator.integers(2, size=rows), generator.integers(30, size=rows)
    frame["count"], frame["sampling"] = generator.integers(1, 3, rows), generator.uniform(0.5, 2, rows)
    event = 15 * generator.exponential(np.exp(0.6 * frame.arm - 0.5 * frame.x))
    end = generator.uniform(5, 40, rows)
    frame["time"], frame["entry"] = 1 + np.minimum(event, end), generator.uniform(0, 1, rows)
    frame["status"] = np.where(event < end, generator.choice([1, 1, 2], rows), 0)
    frame["id"], frame["treated_on"] = frame.index, frame.time.where(frame.index % 3 == 0) / 2
    frame["left"], frame["right"] = (
        (frame.time // 3 * 3).clip(1),
        (frame.time // 3 * 3 + 3).where(frame.status > 0),
    )
    return frame.assign(y=np.log(frame.time), x=frame.x.mask(with_gaps & (generator.random(rows) < 0.15)))


@cache
def tables():
    """Each table of the page, as the other cells of a row by its first cell."""
    blocks = re.findall(r"(?:^\|.*\n)+", PAGE.read_text(), re.MULTILINE)
    cells = [[line[2:-2].split(" | ") for line in block.splitlines()[2:]] for block in blocks]
    return [{first: others for first, *others in rows} for rows in cells]


@cache
def options_without_effects():
    return re.search(r"warning says why: (.*)\.", PAGE.read_text())[1].split("; ")


def by_the_page(model, first, second):
    """The verdict that a reader would take from the page."""
    (estimator, error), (offers, exclusions, _) = model, tables()
    cells = {offers[label][list(ESTIMATORS).index(estimator)] for label in (first, second)}
    if "no" in cells or ("`ph` only" in cells and error != "ph"):
        return REFUSED
    if second in exclusions.get(first, [""])[0].split("; "):
        return REFUSED
    is_double = "`method: double_selection`" in (first, second)
    return NO_EFFECTS if is_double and {first, second} & set(options_without_effects()) else FITS


def by_a_fit(model, *labels):
    settings = quick_settings_of(model, *labels)
    try:
        fit = survpkg.fit(patients("missing" in settings), **settings)
    except survpkg.InputError:
        return REFUSED
    return FITS if fit.coefficients.effect.notna().all() else NO_EFFECTS


def disagreements(model, chosen):
    assert chosen
    verdicts = {pair: (by_the_page(model, *pair), by_a_fit(model, *pair)) for pair in chosen}
    return {pair: (page, fit) for pair, (page, fit) in verdicts.items() if page != fit}


def test_the_stored_page_is_current():
    assert PAGE.read_text() == page_text(), "make schema"


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_pair_that_the_page_refuses_is_refused(model):
    assert disagreements(model, [pair for pair in pairs() if by_the_page(model, *pair) == REFUSED]) == {}


def test_a_sample_of_the_pairs_that_the_page_allows_is_fitted():
    allowed = [pair for pair in pairs() if by_the_page(COX, *pair) != REFUSED]
    without_effects = [pair for pair in allowed if by_the_page(COX, *pair) == NO_EFFECTS]
    assert disagreements(COX, allowed[::20] + without_effects) == {}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_pair_that_the_page_allows_is_fitted(model):
    assert disagreements(model, [pair for pair in pairs() if by_the_page(model, *pair) != REFUSED]) == {}


@pytest.mark.parametrize("labels", TRIPLES, ids="; ".join)
def test_a_third_option_changes_the_verdict_as_the_page_says(labels):
    assert [by_a_fit(COX, *labels)] == tables()[2]["; ".join(labels)] != [by_a_fit(COX, *labels[:2])]


def test_imputation_excludes_nothing_if_no_cell_is_empty():
    excluded = tables()[1]["`missing: impute`"][0].split("; ")
    assert len(excluded) > 1
    for label in excluded:
        plain, imputed = (
            survpkg.fit(patients(False), **settings_of(COX, label, *more))
            for more in ([], ["`missing: impute`"])
        )
        columns = plain.coefficients.columns.drop("missing_information")  # 0 in one, and empty in the other
        pd.testing.assert_frame_equal(imputed.coefficients[columns], plain.coefficients[columns])


@pytest.mark.parametrize("key", sorted({key for each in ESTIMATORS.values() for key in each.options}))
def test_a_key_of_some_estimators_is_refused_by_the_others(key):
    value = "ph" if key == "error" else next(keys[key] for keys in OPTIONS.values() if key in keys)
    for name in (name for name, estimator in ESTIMATORS.items() if key not in estimator.options):
        with pytest.raises(survpkg.InputError, match=f"{key}: belongs to .* no meaning with {name}"):
            Call.parse(settings_of((name, None)) | {key: value})
