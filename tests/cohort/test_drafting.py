"""`survpkg init --data` on PBC's patients, laid out as cBioPortal, the GDC and TCGA export them."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.cli import main
from survpkg.cohort.assembly.steps import assemble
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
    assert "0 is the event" in text


def checked(config, capsys, **choices):
    """The drafted data set once these choices are made, and what `survpkg check` prints for it."""
    text = config.read_text().replace("missing: CHOOSE", "missing: drop")
    for key, value in choices.items():
        text = text.replace(f"{key}: CHOOSE", f"{key}: {value}").replace(
            f"{key}: [CHOOSE]", f"{key}: {value}"
        )
    config.write_text(text)
    main(["check", str(config.parents[1])])
    with contextlib.chdir(config.parents[1]):
        return Plan.read([], {}).project.datasets["data"], capsys.readouterr().out


def test_a_trials_endpoints_are_offered_and_its_copies_left_out(tmp_path, veteran, capsys):
    arm, region = veteran.trt.map({1: "Standard", 2: "Test"}), veteran.celltype.str.contains("l")
    subjects = pd.DataFrame(
        {"USUBJID": veteran.index, "TRTPN": veteran.trt, "TRTP": arm, "SITE": veteran.celltype}
    )
    subjects = subjects.assign(REGION=region, AGEDAYS=veteran.age * 365 + veteran.index, AGE=veteran.age)
    censored = (veteran.index % 3 == 0) * (1 + veteran.index % 2)
    endpoints = [
        subjects.assign(
            PARAMCD=code, PARAMN=k, AVAL=veteran.time * k, CNSR=censored, LENGTH=veteran.time * k / 7
        )
        for k, code in enumerate(["PFS", "OS"], 1)
    ]
    rows = pd.concat(endpoints).assign(WHY=lambda rows: rows.CNSR.map({0: "Event", 1: "Ended", 2: "Lost"}))
    config = draft(tmp_path, rows.to_csv(index=False))
    assert "where: CHOOSE" in config.read_text()
    assert "#   where: \"PARAMCD == 'OS'\" # 137 rows" in config.read_text()
    assert "ridge" not in config.read_text()
    dataset, screen = checked(config, capsys, where="PARAMCD == 'OS'", values="[0], censored: [1, 2]")
    assert (dataset.covariates, dataset.cluster) == (("TRTP", "SITE", "AGE"), None)
    assert "no problems" in screen


def test_rows_that_have_covariates_of_their_own_are_a_cluster(tmp_path, veteran):
    eyes = veteran[:136].assign(id=np.arange(136) // 2, eye=["left", "right"] * 68)
    text = draft(tmp_path, eyes.to_csv(index=False)).read_text()
    assert "\n    cluster: id" in text
    assert "\n    where:" not in text


@pytest.mark.slow
def test_the_primary_disease_of_a_gdc_file_leaves_a_row_for_each_patient(tmp_path, patients, capsys):
    primary = pd.DataFrame({"cases.submitter_id": patients.code} | gdc_columns(patients))[1:]
    flag = "diagnoses.diagnosis_is_primary_disease"
    later = primary.assign(stage="Stage 0", days_to_last_follow_up=np.nan, **{flag: "false"})
    treated = [primary.assign(**{flag: "true", "treatments.dose": dose}) for dose in (np.nan, patients.bili)]
    rows = pd.concat([later, later[::5].assign(**{flag: np.nan}), *treated]).sort_index(kind="stable")
    dataset, screen = checked(draft(tmp_path, rows.to_csv(sep="\t", index=False, na_rep="'--")), capsys)
    assert [rule.expression for rule in dataset.where] == [f"{flag} == true"]
    assert (dataset.covariates, dataset.cluster) == (("age_at_index", "stage"), None)
    assert f"Kept {patients.stage[1:].count()} of" in screen


def test_the_events_of_a_redcap_export_are_merged(tmp_path, veteran, capsys):
    keys = pd.DataFrame({"Study number": veteran.index})
    boxes = np.where(veteran.prior > 0, "Checked", "Unchecked")
    first = keys.assign(
        **{"Event Name": "Baseline", "Age": veteran.age, "Prior": boxes, "Complete?": "Complete"}
    )
    last = keys.assign(**{"Event Name": "End", "Follow-up days": veteran.time, "Died": veteran.status})
    rows = pd.concat([first, last]).assign(again="Complete").rename(columns={"again": "Complete?"})
    dataset, screen = checked(draft(tmp_path, rows.to_csv(index=False)), capsys)
    assert (dataset.id, dataset.missing, dataset.covariates) == ("Study number", "error", ("Age", "Prior"))
    assert dataset.categorical == {"Prior": "Unchecked"}
    assert "Kept 137 of 274" in screen


@pytest.mark.slow
def test_a_seer_export_gets_an_age_in_years_and_ordered_levels(tmp_path, patients, capsys):
    years = np.r_[0, 7, 100, patients.age[3:].astype(int)]
    texts = ["<1 year", "7 years", "100+ years", *(f"{age} years" for age in years[3:])]
    columns = {
        "Age recode with single ages and 100+": texts,
        "Nodes": np.array(["0", "1-3", "4-9", "10+", "Blank(s)"])[patients.index % 5],
        "COD to site recode": np.where(patients.dead, "Liver", "Alive"),
        "Survival months": (patients.time // 30).map("{:04}".format),
        "Vital status recode (study cutoff used)": np.where(patients.dead, "Dead", "Alive"),
    }
    dataset, _ = checked(draft(tmp_path, pd.DataFrame(columns).to_csv(index=False)), capsys)
    assert (dataset.covariates, dataset.levels) == (("Nodes", "age"), {"Nodes": ("0", "1-3", "4-9", "10+")})
    assert_allclose(assemble(survpkg.read_table(tmp_path / "clinical.txt"), dataset).frame["age"], years)


@pytest.fixture
def genes(veteran):
    values = np.random.default_rng(1).normal(size=(len(veteran), 600)).round(3)
    return pd.DataFrame(values, pd.Index([f"S{row}" for row in veteran.index], name="sample")).add_prefix("g")


@pytest.mark.slow
@pytest.mark.parametrize("has_copy", [False, True])
def test_the_draft_for_many_genes_is_short(tmp_path, veteran, genes, has_copy):
    table = genes.assign(time=veteran.time.to_numpy(), status=veteran.status.to_numpy())
    config = draft(tmp_path, (table.assign(g600=table.time / 7) if has_copy else table).to_csv())
    dataset = Plan.read([config], {}).project.datasets["data"]
    assert len(config.read_text().splitlines()) < 30
    assert (dataset.covariates, dataset.id) == (tuple(genes) if has_copy else None, "sample")


@pytest.mark.slow
def test_genes_in_rows_are_joined_and_turned(tmp_path, veteran, genes, capsys):
    config = draft(tmp_path, genes.T.rename_axis("gene").to_csv(sep="\t"))
    veteran.assign(sample=genes.index).to_csv(tmp_path / "study/patients.csv", index=False)
    choices = {"path": "patients.csv", "by": "sample", "time": "time", "column": "status", "values": "[1]"}
    dataset, screen = checked(config, capsys, **choices)
    assert dataset.join[0].transpose
    assert "600" in screen


def test_numbers_with_a_stray_word_are_not_drafted_as_levels(tmp_path, veteran):
    frame = veteran.assign(trt=veteran.trt.astype("str").mask(veteran.index == 0, "about 1"))
    assert "# - trt # left out: it has text" in draft(tmp_path, frame.to_csv(index=False)).read_text()


def test_a_table_whose_time_and_event_are_never_in_one_row_gets_a_draft(tmp_path, veteran):
    frame = veteran.assign(time=veteran.time[::2], status=veteran.status[1::2])
    assert "leave out 137 of the 137 rows" in draft(tmp_path, frame.to_csv(index=False)).read_text()
