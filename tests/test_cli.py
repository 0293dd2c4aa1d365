import io

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import survpkg
from survpkg.basics.text import printable
from survpkg.cli import main
from survpkg.workflow.plan import Plan
from tests.support import ROOT, VETERAN
from tests.workflow.in_process import plan_of, run_jobs


def test_init_writes_a_project_that_can_be_planned(tmp_path, monkeypatch, capsys):
    main(["init", str(tmp_path / "my study")])
    assert f"survpkg run '{tmp_path / 'my study'}'" in capsys.readouterr().out
    monkeypatch.chdir(tmp_path / "my study")
    assert "veteran_po" in Plan.read([], {}).project.analyses


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "resources").mkdir()
    (tmp_path / "resources/pbc.csv").write_text("mine")
    with pytest.raises(SystemExit, match=r"pbc\.csv already exists"):
        main(["init", str(tmp_path)])
    assert [file.read_text() for file in tmp_path.rglob("*.*")] == ["mine"]


def test_run_in_a_folder_that_is_not_there_points_to_init(tmp_path):
    with pytest.raises(SystemExit, match="survpkg init"):
        main(["run", str(tmp_path / "typo"), "--cores", "1"])


def drafted(tmp_path, frame):
    frame.to_csv(tmp_path / "my data.csv", index=False, sep=";")
    main(["init", str(tmp_path / "study"), "--data", str(tmp_path / "my data.csv")])
    return tmp_path / "study/config/config.yaml"


def test_a_draft_of_a_plain_table_needs_no_edit(tmp_path, veteran, capsys):
    odd = 'no: "#1"\n[x]'
    frame = veteran.rename(columns={"karno": odd, "age": "null"}).replace({"celltype": {"adeno": "01 #"}})
    config = drafted(tmp_path, frame.assign(site="A", seen="2020-01-01", number=range(137)))
    main(["check", str(tmp_path / "study")])
    assert "no problems" in capsys.readouterr().out
    dataset = Plan.read([config], {}).project.datasets["data"]
    assert dataset.covariates == ("trt", "celltype", odd, "diagtime", "null", "prior")
    assert (dataset.time, dataset.event.column, dataset.categorical) == (
        ("time",),
        "status",
        {"celltype": "01 #"},
    )


def test_a_draft_leaves_what_it_cannot_know_to_be_chosen(tmp_path, pbc, capsys):
    config = drafted(tmp_path, pbc)
    assert (
        "values: [CHOOSE]} # the codes that mean an event, among '0' (n = 232), '1' (n = 25)"
        in config.read_text()
    )
    with pytest.raises(
        SystemExit, match=r"(?s)missing: is a choice for you.*event.values: is a choice for you"
    ):
        main(["check", str(tmp_path / "study")])
    config.write_text(config.read_text().replace("[CHOOSE]", "[2]").replace(": CHOOSE", ": drop"))
    main(["check", str(tmp_path / "study")])
    screen = capsys.readouterr().out
    for words in [
        "by semicolons",
        "111 events, coded 2",
        "sex: levels f (242), m (34)",
        "fewer than 10 for each",
    ]:
        assert words in screen
    assert not (tmp_path / "study/results").exists()


def test_check_lists_the_problems_of_the_config_and_of_the_data_together(tmp_path, veteran):
    main(["init", str(tmp_path)])
    veteran.assign(prior=0, time=veteran.time - 2).to_csv(tmp_path / "resources/veteran.csv", index=False)
    config = tmp_path / "config/config.yaml"
    edits = {"criterion: plug_in": "criterion: gvc", "missing: drop": "mising: drop", "r: aipw": "r: npmle"}
    text = config.read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    config.write_text(text)
    with pytest.raises(SystemExit) as stop:
        main(["check", str(tmp_path)])
    for words in [
        "'gvc'",
        "mising",
        "npmle can't use",
        "'time' is negative in rows 78, 86",
        "'prior' is constant",
    ]:
        assert words in stop.value.code


def test_predict_prints_what_the_loaded_fit_predicts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = str(ROOT / "resources/veteran.csv")
    run_jobs(plan_of(VETERAN | {"path": data}, {"resampling": {"replicates": 3}}))
    monkeypatch.chdir(ROOT)
    capsys.readouterr()
    main(["predict", "a", data, "--times", "30", "90.5", "--directory", str(tmp_path)])
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="row")
    expected = survpkg.load(tmp_path / "results/analyses/a").predict(survpkg.read_table(data), [30, 90.5])
    assert (printed.index[0], printed.columns[-1]) == (2, "survival_90.5_upper")
    assert_allclose(printed, expected)
    with pytest.raises(SystemExit, match=r"no finished analysis '\.\./a'"):
        main(["predict", "../a", data, "--directory", str(tmp_path)])


COMMANDS = "\x1b]0;title\x07\x9b2J\u202e"


def test_printable_spells_out_commands_and_keeps_other_text():
    assert printable(f"âge\t年齢\r\n{COMMANDS}") == "âge 年齢 \n" + r"\x1b]0;title\x07\x9b2J\u202e"


def test_no_command_sends_a_name_or_a_level_to_the_terminal_as_it_is(tmp_path, veteran, capsys, monkeypatch):
    name, age = f"cell{COMMANDS}", f"age{COMMANDS}"
    frame = veteran.replace({"celltype": {"adeno": f"ad{COMMANDS}eno"}})
    frame = frame.rename(columns={"celltype": name, "age": age})
    screen = drafted(tmp_path, frame).read_text()
    main(["check", str(tmp_path / "study")])
    monkeypatch.chdir(tmp_path)
    dataset = {"path": "my data.csv", "time": "time", "event": "status"}
    run_jobs(plan_of(dataset, {"smooth": [{"of": age}], "checks": False}))  # what they print is their logs
    frame.assign(**{age: 200}).to_csv("new.csv", index=False)
    main(["predict", "a", "new.csv"])
    frame.assign(**{f"copy{COMMANDS}": frame[age]}).to_csv("my data.csv", index=False)
    config = {"datasets": {"d": dataset | {"per": {name: 2}}}, "analyses": {"a": {"dataset": "d"}}}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(config | {COMMANDS: 1}))
    with pytest.raises(SystemExit) as stop:
        main(["check", "--configfile", "own.yaml"])
    screen += "".join(capsys.readouterr()) + stop.value.code
    assert f"{printable(name)}: levels" in screen
    assert not set(screen) & set("\x1b\x07\x9b\u202e")
