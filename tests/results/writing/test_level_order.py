"""Levels that hold numbers are shown in their order, years have no comma, and a narrow covariate a step."""

import numpy as np
import pandas as pd
import pytest

from survpkg.basics.level_order import in_number_order, shown_order
from survpkg.config.project import Call
from survpkg.results.analysis import analyse_table
from survpkg.results.writing.paper_tables import effects_table
from survpkg.studies.description.table_one import table_one


@pytest.mark.parametrize(
    "levels",
    [
        ["<50", "50-65", ">65"],
        ["None", "1-3", "4 - 9", "10+", "Unknown"],
        ["<=20", ">20-50", ">50"],
        ["0", ">0"],
        ["under 5", "5 to 14", "15 or over"],
        ["(-Inf,-2]", "(-2,9.5]", "(9.5,100]", "(100,Inf]"],
        ["<1 year", "1-4 years", "5-9 years", "10-14 years", "≥15 years"],
        ["$5,000 - $9,999", "$10,000 - $19,999", "$100,000+"],
        ["<0,5", "0,5-1,25", "1,25-10", ">10"],
        ["T1a", "T1b", "T2", "T10"],
    ],
)
def test_levels_are_put_in_the_order_of_their_numbers(levels):
    assert shown_order(sorted(levels)) == levels


def test_an_order_that_numbers_do_not_settle_or_that_was_chosen_is_kept():
    assert in_number_order(["6 months", "2 years"]) == ["6 months", "2 years"]
    assert shown_order([">65", "50-65", "<50"]) == [">65", "50-65", "<50"]
    assert shown_order(["50-65", "<50"], "Age", ordered=["age"]) == ["50-65", "<50"]


@pytest.mark.slow
def test_the_tables_show_the_order_and_the_coefficients_keep_theirs(veteran):
    frame = veteran.assign(
        band=pd.cut(veteran.age, [0, 49, 65, 99], labels=["<50", "50-65", ">65"]).astype("str"),
        nodes=np.array(["0", "1-3", "4-9", "10+"])[veteran.index % 4],
        year=2005 + veteran.index % 11,
        ratio=0.8 + veteran.karno / 1000,
    )
    keys = {"covariates": ["band", "nodes", "year", "ratio"], "categorical": {"nodes": 0}, "group_by": "band"}
    call = Call.parse({"time": "time", "event": "status", "penalty": "none", "checks": False, **keys})
    fitted = analyse_table(frame, call, call, call.seed)
    terms = ["band[<50]", "band[>65]", "nodes[1-3]", "nodes[10+]", "nodes[4-9]", "year", "ratio"]
    assert fitted.results.coefficients["term"].tolist() == terms
    shown = ["band", "<50", "50-65", ">65", "nodes", "0", "1-3", "4-9", "10+"]
    effects, first = effects_table(fitted), table_one(fitted)
    assert [line.name.split()[0] for line in effects.lines[:9]] == shown
    assert effects.lines[2].cells[0] == "reference"
    assert effects.lines[-1].name == "ratio, per 0.01 units"
    assert [line.name for line in first.lines[:5]] == shown[4:]
    assert first.lines[5].cells[0] == "2010 (2007 to 2013)"
    assert [heading.split()[0] for heading in first.headings[2:]] == shown[1:4]
