"""The calculator, driven in Chromium on a phone's screen."""

import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.prediction.export.cases import CASES, fitted, new_patients, patients
from tests.studies.exposure.cases import MADE_UP

pytestmark = [pytest.mark.browser, pytest.mark.filterwarnings("ignore:column .* is outside the range")]


@pytest.fixture
def calculator(browser, tmp_path):
    """Opens a fit's calculator, which must ask for no other file and raise no error."""
    page, events = browser.new_page(viewport={"width": 360, "height": 740}), []
    page.on("request", lambda request: events.extend([] if request.url.endswith(".html") else [request.url]))
    for kind in ("pageerror", "console", "dialog"):
        page.on(kind, events.append)

    def opened(fit):
        page.goto(fit.export(tmp_path / "calculator.html").as_uri())
        return page

    yield opened
    assert not events
    page.close()


def answer(page, patient, time):
    for field in page.locator("[data-column]").all():
        value, is_choice = (
            str(patient[field.get_attribute("data-column")]),
            field.evaluate("e => !!e.options"),
        )
        field.select_option(value) if is_choice else field.fill(value)
    page.fill("#time", str(time))
    return [
        float(page.get_attribute("#risk", f"data-{key}").replace("undefined", "nan"))
        for key in ("risk", "lower", "upper")
    ]


@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_fits_risks_and_the_exported_models_intervals(case, calculator, tmp_path):
    page, new = calculator(fitted(case)), new_patients()
    found = [answer(page, patient, 1.2) for patient in new.to_dict("records")]
    assert_allclose([row[0] for row in found], fitted(case).predict_incidence(new, 1.2)[1.2], atol=1e-4)
    table = survpkg.load_model(fitted(case).export(tmp_path / "model.json")).predict(new, [1.2])
    ends = (
        table.filter(regex="^incidence.*er$")
        if "incidence_1.2" in table
        else 1 - table.filter(regex="^survival.*er$").iloc[:, ::-1]
    )
    assert_allclose([row[1:] for row in found], ends, atol=1e-4)
    assert ("age is outside the fitted range" in page.inner_text("#notes")) == page.locator(
        "[data-column=age]"
    ).count()
    assert page.locator("#curve polyline").count() == 1


def test_under_delayed_entry_the_risk_starts_at_a_given_time(calculator):
    fit = survpkg.fit(
        patients(300).eval("entry = entry + 50\ntime = time + 50"), **MADE_UP, entry="entry", error="po"
    )
    page, new = calculator(fit), new_patients()[:1]
    page.fill("#start", "50.5")
    assert_allclose(
        answer(page, new.iloc[0], 52)[0], fit.predict_incidence(new, [52], given=50.5)[52], atol=1e-3
    )


def test_users_text_stays_text_and_fits_a_phone(calculator):
    name, level = "</script><img src=x onerror=alert(1)>", "<b>&amp;" + "long" * 20
    frame = patients(200).rename(columns={"x": name}).replace({"site": {"a": level}})
    labels = {"arm[0]": "<i>control", "arm[1]": "treated"}
    fit = survpkg.fit(frame, **MADE_UP | {"covariates": [name, "site", "arm", "log(dose)"]}, labels=labels)
    page = calculator(fit)
    assert page.inner_text("#status") == "Fill in every field."
    page.get_by_label("arm").select_option(label="<i>control")
    assert all(text in page.inner_text("form") for text in (name, level))
    risk = answer(page, frame.iloc[0], 1)[0]
    assert page.inner_text("#risk") == f"{risk:.1%}" == f"{fit.predict_incidence(frame[:1], 1)[1].item():.1%}"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.fill("[data-column=dose]", "0")
    assert (page.inner_text("#risk"), "no answer" in page.inner_text("#status")) == ("", True)
