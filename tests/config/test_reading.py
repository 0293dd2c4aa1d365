"""The config as people type it."""

import pytest

from survpkg import InputError
from survpkg.config.project import Project
from survpkg.config.reading import read_settings
from tests.support import EXAMPLES, ROOT

TEXT = (ROOT / "config/config.yaml").read_text()


@pytest.fixture
def parse(tmp_path):
    def parse(content):
        (tmp_path / "config.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Project.parse(read_settings(tmp_path / "config.yaml"))

    return parse


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        f"# Étude\n{TEXT}".encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("error: po", "error: PO").replace("r: buckley_james", "r: Buckley-James"),
        TEXT.replace("replicates: 500", "replicates: 5e2").replace("seed: 1", "seed:\u00a0'1'"),
    ],
    ids=range(6),
)
def test_every_ordinary_form_gives_the_same_config(parse, content):
    assert parse(content) == Project.parse(EXAMPLES)


def test_names_and_levels_stay_as_typed(parse):
    project = parse(
        "datasets:\n  01:\n    {path: 1.10, time: on, event: {column: no, values: [yes]},\n"
        "     covariates: [010, 1e3, 2020-01-01, 1:30], categorical: {010: 01}}\n"
        "analyses: {off: {dataset: 01, lambdas: [1e-3]}}"
    )
    dataset = project.datasets["01"]
    assert (dataset.path, dataset.time, dataset.event.column, dataset.event.values) == (
        "1.10",
        ("on",),
        "no",
        ("yes",),
    )
    assert (dataset.covariates, dataset.categorical) == (("010", "1e3", "2020-01-01", "1:30"), {"010": "01"})
    assert project.analyses["off"].lambdas == (0.001,)


def test_an_anchor_shares_settings(parse):
    text = TEXT.replace("  pbc_ph:\n", "  pbc_ph: &shared\n") + "  again: {<<: *shared, error: po}\n"
    again = parse(text).analyses["again"]
    assert (again.dataset, again.error) == ("pbc", "po")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("analyses:\n  a: {}\n  a: {}\n", "line 3: not valid YAML: the key 'a' appears twice"),
        ("seed: 1\ndatasets: [a\n", "line 3: not valid YAML"),
        ("datasets:\n\ta: 1\n", "line 2: not valid YAML: it has a tab"),
        ("seed: 1\n\x01", "line 2: not valid YAML: it has a control character"),
        ("seed: &a [*a]", "an alias is inside itself"),
        ("seed: !!int x", "doesn't suit its !!tag"),
        ("# Москва\n".encode("cp1251"), "line 1 is not UTF-8"),
        ("", "must be a mapping"),
        (
            "sead: 1\nquik: yes\nseed: x",
            r"3 problems.\n- sead: .*\n- quik: .*\n- seed: must be a whole number",
        ),
    ],
)
def test_a_file_that_is_no_config_is_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
