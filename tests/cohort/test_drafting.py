"""`survpkg init --data` on PBC's patients, laid out as cBioPortal, the GDC and TCGA export them."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.cli import main
from survpkg.workflow.plan import Plan
from tests.workflow.in_process import run_jobs


@pytest.fixture
def patients(pbc):
    return pbc.assign(dead=pbc.status == 2, code=[f"TCGA-AA-{row:04}" for row in pbc.index])


def from_cbioportal(patients):
    months = (patients.time / 30).round(2)
    columns = {
        "PATIENT_ID": patients.code,
        "AGE": patients.age.round(),
        "STAGE": patients.stage.map("Stage {:.0f}".format, na_action="ignore"),
        "DAYS_LAST_FOLLOWUP": patients.time,
        "OS_STATUS": np.where(patients.dead, "1:DECEASED", "0:LIVING"),
        "OS_MONTHS": months.mask(patients.index == 0, -0.2),
        "DSS_STATUS": np.where(patients.status > 0, "1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        "DSS_MONTHS": months,
        "PFS_STATUS": np.where(patients.status > 0, "1:PROGRESSION", "0:CENSORED"),
        "PFS_MONTHS": months / 2,
    }
    comments = [
        "#" + "\t".join(f"{name.title()} {k}" for name in columns) + "\n" for k in ("name", "meaning")
    ]
    return "".join(comments) + pd.DataFrame(columns).to_csv(sep="\t", index=False, na_rep="[Not Available]")


def gdc_columns(patients):
    return {
        "age_at_index": patients.age.round(),
        "stage": patients.stage.map("Stage {:.0f}".format, na_action="ignore"),
        "vital_status": np.where(
            patients.index == 0, "Not Reported", np.where(patients.dead, "Dead", "Alive")
        ),
        "days_to_death": patients.time.where(patients.dead),
        "days_to_last_follow_up": patients.time.where(~patients.dead | (patients.index % 2 == 0), 0),
        "year_of_death": (2000 + patients.time // 365).where(patients.dead),
        "pack_years": patients.chol.where(patients.index % 3 == 0),
        "premature_at_birth": np.nan,
    }


def from_the_gdc(patients, prefix=""):
    ids = {"case_id": "0a-" + patients.code, "case_submitter_id": patients.code, "project_id": "TCGA-X"}
    frame = pd.DataFrame(ids | gdc_columns(patients))
    frame = pd.concat([frame.assign(treatment_type=kind) for kind in ("Radiation", "Pharmaceutical")])
    return frame.sort_index().add_prefix(prefix).to_csv(sep="\t", index=False, na_rep="'--")


def from_tcga(patients):
    frame = pd.DataFrame({"bcr_patient_barcode": patients.code} | gdc_columns(patients))
    frame = frame.rename(
        columns={"days_to_death": "death_days_to", "days_to_last_follow_up": "last_contact_days_to"}
    )
    names, rest = frame.to_csv(sep="\t", index=False, na_rep="[Not Applicable]").split("\n", 1)
    return "\n".join([names, names.upper(), "\t".join(f"CDE_ID:{k}" for k in range(frame.shape[1])), rest])


def draft(tmp_path, text):
    (tmp_path / "clinical.txt").write_text(text)
    main(["init", str(tmp_path / "study"), "--data", str(tmp_path / "clinical.txt")])
    return tmp_path / "study/config/config.yaml"


@pytest.mark.parametrize(
    "export", [from_cbioportal, from_the_gdc, lambda each: from_the_gdc(each, "demographic."), from_tcga]
)
def test_the_draft_of_a_raw_export_gives_the_fit_of_the_clean_table(tmp_path, patients, export):
    config = draft(tmp_path, export(patients))
    config.write_text(config.read_text().replace("missing: CHOOSE", "missing: drop").replace(": 500", ": 0"))
    with contextlib.chdir(tmp_path / "study"):
        run_jobs(Plan.read([], {}))
        fit = survpkg.load("results/analyses/main")
    keys = {"covariates": ["age", "stage"], "categorical": {"stage": 1}, "missing": "drop"}
    initial = "ridge" if "initial: ridge" in config.read_text() else "unpenalized"
    clean = patients[1:].assign(age=patients.age.round())
    expected = survpkg.fit(clean, time="time", event="dead", initial=initial, ties="efron", **keys)
    assert_allclose(
        fit.coefficients[["initial", "initial_se"]], expected.coefficients[["initial", "initial_se"]]
    )


def test_a_padded_time_is_offered_and_no_list_of_choices_is_empty(tmp_path, veteran):
    frame = veteran.assign(time=veteran.time.map("{:04}".format))
    assert "time: time #" in draft(tmp_path, frame.to_csv(index=False)).read_text()
    (tmp_path / "other").mkdir()
    text = draft(tmp_path / "other", "a,b\n" + "".join(f"x{k},y{k}\n" for k in range(30))).read_text()
    assert "no column holds plain numbers" in text
    assert "No column has so few values" in text


def test_a_flag_of_censoring_is_left_to_be_chosen(tmp_path, veteran):
    text = draft(
        tmp_path, veteran.rename(columns={"status": "CNSR", "time": "AVAL"}).to_csv(index=False)
    ).read_text()
    assert "event: {column: CNSR, values: [CHOOSE]}" in text
