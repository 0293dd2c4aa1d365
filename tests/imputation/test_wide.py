"""Imputation beside many genes: with a screen, with double selection and with cross-validation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.imputation.predictors import Predictors
from survpkg.inference.double_selection import DoubleSelection
from survpkg.numerics.neighbours import find_neighbours
from survpkg.pipeline import INITIAL, PREPARE
from tests.support import chain_of

KEYS = {"time": "time", "event": "status", "missing": "impute", "imputation": {"count": 5, "sweeps": 4}}
WIDE = KEYS | {"screen": {"keep": 6}}


@pytest.fixture(scope="module")
def genes():
    """`size` follows gene 1 and has gaps. It and gene 0 have effects."""
    draw = np.random.default_rng(0)
    frame = pd.DataFrame(draw.normal(size=(200, 250))).add_prefix("gene")
    size = 0.8 * frame.gene1 + 0.6 * draw.normal(size=200)
    time, end = draw.exponential(np.exp(-0.8 * size - 0.8 * frame.gene0)), draw.exponential(4, 200)
    grade = pd.Series(draw.choice(list("abc"), 200)).mask(draw.random(200) < 0.1)
    added = {"size": size.mask(draw.random(200) < 0.3), "grade": grade}
    return frame.join(pd.DataFrame(added | {"time": np.minimum(time, end), "status": time <= end}))


@pytest.fixture(scope="module")
def fit(genes):
    return survpkg.fit(genes, **WIDE, resampling={"replicates": 5})


def completed(genes, fit):
    for _, cells in fit.imputations.groupby("imputation"):
        frame = genes.copy()
        for name, rows in cells.groupby("column"):
            frame.loc[rows.row, name] = (rows.level if name == "grade" else rows.value).to_numpy()
        yield frame


def test_a_few_columns_impute(genes):
    chain = chain_of(genes, **WIDE)
    chosen = Predictors.of(chain[PREPARE], chain.spec)
    held = {chain[PREPARE].encoder.terms[position].covariate for position in chosen.terms}
    assert {"gene0", "gene1", "size", "grade"} <= held
    assert len(held) < len(genes.columns) / 10
    assert "gene1" in chosen.of_column["size"]


def test_the_screened_fit_is_rubins_rule_on_plain_fits(genes, fit):
    kept = fit.screening.covariate[fit.screening.kept].tolist()
    assert {"gene0", "size"} <= {*kept}
    plain = [
        survpkg.fit(frame, time="time", event="status", covariates=kept, penalty="none").coefficients
        for frame in completed(genes, fit)
    ]
    estimates, errors = (np.array([table[name] for table in plain]) for name in ("estimate", "se"))
    table = fit.coefficients.dropna(subset="initial")
    assert_allclose(table.initial, estimates.mean(axis=0), rtol=1e-6)
    assert_allclose(
        table.initial_se**2, (errors**2).mean(axis=0) + 1.2 * estimates.var(axis=0, ddof=1), rtol=1e-6
    )


def test_double_selection_is_rubins_rule_on_plain_fits_of_its_terms(genes, fit):
    selection = DoubleSelection(chain_of(genes, **WIDE))
    (near,) = find_neighbours(
        selection.columns, np.array([1]), selection.groups, selection.share, selection.most
    )
    names = dict.fromkeys(selection.design.encoder.names[k] for k in (1, *selection.predictors, *near))
    assert {"gene0", "size"} <= names.keys()
    keys = {"time": "time", "event": "status", "covariates": [*names], "penalty": "none"}
    plain = pd.concat(survpkg.fit(frame, **keys).coefficients[:1] for frame in completed(genes, fit))
    variance = ((plain.se**2).mean() + 1.2 * plain.estimate.var()) * (1 + len(names) / genes.status.sum())
    variance *= selection.dispersion
    found = fit.coefficients.set_index("term").loc["gene1"]
    assert_allclose([found.effect, found.effect_se], [plain.estimate.mean(), variance**0.5], atol=2e-4)


def test_new_patients_may_have_gaps_and_an_exported_model_agrees(genes, fit, tmp_path):
    new = genes[:20].assign(gene0=genes.gene0[:20].mask(genes.index[:20] == 3))
    expected = fit.predict_survival(new, 1.0)
    assert expected.notna().all(axis=None)
    assert_allclose(
        survpkg.load_model(fit.export(tmp_path / "m.json")).predict_survival(new, 1.0), expected, atol=1e-3
    )


@pytest.mark.parametrize("estimator", ["ee", "buckley_james"])
def test_a_fold_keeps_its_rows_imputed_values_and_its_kind_of_loss(genes, estimator):
    chain = chain_of(genes, **KEYS, covariates=["gene0", "size"], criterion="cv", estimator=estimator)
    rows = genes.index.to_numpy() % 3 > 0
    for part, whole in zip(chain.fold(rows).per_imputation(), chain.per_imputation(), strict=True):
        assert_allclose(part[PREPARE].matrix, whole[PREPARE].matrix[rows])
    assert chain.fold(genes["size"].notna().to_numpy())[INITIAL].missing_information.max() < 1e-12
    assert chain.coefficients.all()


def test_a_replicate_that_repeats_the_screen_varies_with_its_imputation(genes):
    chain, ones = chain_of(genes, **WIDE), np.ones(200)
    drawn = {}
    for seed in range(30):
        replicate = chain.reweighted(ones, np.random.default_rng(seed))
        drawn[replicate.inherited.drawn] = replicate[INITIAL].coefficients
    between = chain[INITIAL].missing_information * chain[INITIAL].covariance.diagonal()
    assert_allclose(np.var([*drawn.values()], axis=0), between, rtol=1e-6)


def test_narrow_intervals_get_a_warning_only_with_more_terms_than_events(genes, fit):
    few = survpkg.fit(genes.iloc[:, 240:], **WIDE)
    complete = survpkg.fit(genes.drop(columns=["size", "grade"]), **WIDE)
    is_warned = [
        any("more terms than events" in text for text in each.warnings) for each in (fit, complete, few)
    ]
    assert is_warned == [True, True, False]
