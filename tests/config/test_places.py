"""The message for a key at the wrong level of the config."""

import pytest

from survpkg import InputError
from survpkg.config.project import Call, Project

OUTCOME = {"time": "time", "event": "status"}


@pytest.mark.parametrize(
    ("top", "dataset", "analysis", "place"),
    [
        ({}, {"penalty": "lasso"}, {}, "under analyses.NAME."),
        ({}, {}, {"strata": "centre"}, "under datasets.NAME."),
        ({}, {}, {"replicates": 9}, "under analyses.NAME.resampling."),
        ({}, {}, {"resampling": {"criterion": "bic"}}, "under analyses.NAME."),
        ({}, {"transpose": True}, {}, "under datasets.NAME.join.NAME."),
        ({}, {"quick": True}, {}, "at the top level."),
        ({"missing": "drop"}, {}, {}, "under datasets.NAME."),
    ],
)
def test_a_key_at_the_wrong_level_is_told_its_place(top, dataset, analysis, place):
    datasets, analyses = {"d": {"path": "a.csv", **OUTCOME, **dataset}}, {"a": {"dataset": "d", **analysis}}
    with pytest.raises(InputError) as error:
        Project.parse({"datasets": datasets, "analyses": analyses, **top})
    assert f"is not a key here. It belongs {place}" in str(error.value)


def test_a_keyword_of_fit_is_told_its_place():
    with pytest.raises(InputError, match=r"replicates: is not a key here\. It belongs under resampling\."):
        Call.parse({**OUTCOME, "replicates": 9})
