"""Labels, the Word file, and what a fit shows of itself in Python."""

from dataclasses import replace

import docx
import numpy as np
import pyreadstat
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import survpkg
from survpkg.document.references import REFERENCES
from survpkg.results.writing.manuscript import write_manuscript
from survpkg.results.writing.plain_text import as_plain_text
from survpkg.results.writing.sections import Section
from tests.support import ROOT, VETERAN, fit_veteran

MARKUP = "<w:p> & {x} \x1b[2J$a^$"
SHOWN = {
    "labels": {"karno": MARKUP, "celltype[adeno]": "Adenocarcinoma", "trt[2]": "Test"},
    "per": {"karno": 10},
}


@pytest.fixture(scope="module")
def fit():
    frame = survpkg.read_table(ROOT / "resources/veteran.csv")
    keys = {"group_by": "trt", "time_unit": "days", "resampling": {"replicates": 20}, "checks": False}
    return fit_veteran(frame, **SHOWN, **keys, validation={"folds": 2})


def test_the_summary_has_ratios_for_the_step_that_was_asked_for(fit):
    row, own = fit.summary().loc["karno"], fit.coefficients.set_index("term").loc["karno"]
    assert (row.label, row.per, fit.summary().attrs["measure"]) == (MARKUP, "per 10 units", "Hazard ratio")
    found = row[["adjusted", "adjusted_lower", "selected", "selected_upper"]].tolist()
    assert_allclose(found, np.exp(10 * own[["effect", "effect_lower", "estimate", "upper"]].astype(float)))
    assert_allclose(row.univariable, np.exp(10 * fit.univariable.set_index("term").effect["karno"]))
    assert np.isnan(fit.summary().selected["diagtime"])


def test_a_plot_is_drawn_on_the_axes_given(fit):
    axes = Figure().subplots()
    assert fit.plot("survival", ax=axes) is axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["1", "Test"]
    assert (axes.get_xlabel(), {"69", "68"} <= {text.get_text() for text in axes.texts}) == (
        "Time (days)",
        True,
    )
    with pytest.raises(survpkg.InputError, match=r"no figure 'curve'.*'effects'"):
        fit.plot("curve")


def test_a_notebook_gets_the_table_with_labels_as_text(fit):
    shown = fit._repr_html_()
    assert ("&lt;w:p&gt; &amp;" in shown, "<w:p>" in shown, "Adenocarcinoma" in shown) == (True, False, True)


def test_the_word_file_has_the_tables_the_methods_and_what_they_cite(fit, tmp_path):
    document = docx.Document(fit.report(tmp_path / "paper.docx"))
    text = "\n".join(paragraph.text for paragraph in document.paragraphs)
    one, *others = (
        {row.cells[0].text: [" ".join(cell.text.split()) for cell in row.cells[1:]] for row in table.rows}
        for table in document.tables
    )
    label, row = MARKUP.replace("\x1b", " "), fit.summary().loc["karno"]
    effects = next(table for table in others if f"{label}, per 10 units" in table)
    assert one["Characteristic"] == ["All (n = 137)", "1 (n = 69)", "Test (n = 68)"]
    assert (one["Adenocarcinoma"], one[label][0]) == (["27 (20%)", "9 (13%)", "18 (26%)"], "60 (40 to 75)")
    assert effects[f"{label}, per 10 units"][1] == "{:.2f} ({:.2f} to {:.2f})".format(
        *row[["adjusted", "adjusted_lower", "adjusted_upper"]]
    )
    assert {key for key in REFERENCES if key in text} == {
        key for key in REFERENCES if REFERENCES[key] in text
    }
    assert all(
        warning in text for warning in fit.warnings if "karno" not in warning and "celltype" not in warning
    )
    assert REFERENCES["Zou, 2006"] in text
    with pytest.raises(survpkg.InputError, match=r"must end in \.html"):
        fit.report(tmp_path / "paper.pdf")


def test_each_figure_is_saved_in_each_format_and_only_our_old_ones_are_removed(veteran, tmp_path):
    def saved(name):
        summary = fit_veteran(veteran, penalty="none", checks=False, **SHOWN)._fitted
        write_manuscript([Section(name, "d", summary)], tmp_path / "manuscript.docx")
        return {file.name: file.read_bytes() for file in (tmp_path / "figures").glob("[!.]*")}

    assert saved("old")["old-effects.pdf"].startswith(b"%PDF")
    (tmp_path / "figures/old-mine.svg").write_text("mine")
    kinds = [
        f"new-{kind}.{form}" for kind in ("effects", "survival", "flow") for form in ("svg", "pdf", "png")
    ]
    assert set(saved("new")) == {"old-mine.svg", *kinds}


def test_a_label_sends_no_command_to_the_terminal(fit):
    text = as_plain_text([Section("a", "d", fit._fitted)])
    assert ("\x1b" in text, "[2J" in text, "Warning: 20 replicates are few" in text) == (False, True, True)


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport])
def test_a_files_own_labels_are_the_defaults(veteran, tmp_path, write):
    path = tmp_path / f"trial.{write.__name__.removeprefix('write_').replace('xport', 'xpt')}"
    write(veteran, path, column_labels={"karno": "Karnofsky score", "age": "Age at entry"})
    labels = fit_veteran(survpkg.read_table(path), labels={"age": "Age"}).summary().label
    assert labels[["karno", "age", "prior"]].tolist() == ["Karnofsky score", "Age", "prior"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"labels": {"karnoo": "K"}}, "no column 'karnoo'. Did you mean 'karno'"),
        ({"labels": {"celltype[adno]": "A"}}, "no level 'adno'"),
        ({"per": {"celltype": 2}}, "is categorical"),
        ({"per": {"age": 0}}, "per.age"),
    ],
)
def test_a_label_or_a_step_that_names_nothing_is_refused(veteran, keys, message):
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(veteran, **VETERAN, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 4, 6])
def test_a_stored_analysis_of_any_format_has_a_summary_and_a_report(version, tmp_path):
    stored = survpkg.load(ROOT / f"tests/results/formats/format_{version}", time_unit="days")
    assert len(stored.summary()) == len(stored.coefficients)
    assert len(docx.Document(stored.report(tmp_path / "a.docx")).tables) > 1
    assert ("Characteristic" in stored.report(tmp_path / "a.html").read_text()) == (version == 6)


def test_a_copy_with_other_tables_shows_those(veteran):
    fit = fit_veteran(veteran, penalty="none", checks=False)
    changed = replace(fit, coefficients=fit.coefficients.assign(effect=0.0), warnings=("Edited by hand.",))
    assert (changed.summary()["adjusted"] == 1).all()
    assert (fit.summary()["adjusted"] != 1).all()
    assert "Edited by hand." in changed._repr_html_()
