import pytest

from survpkg.cli import main
from survpkg.workflow.plan import Plan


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
