"""What every kind of outcome promises. A new kind joins by being in `OUTCOMES`, with its keys in `KEYS`."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from survpkg.catalog import ESTIMATORS
from survpkg.cohort.preparation import prepare
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError
from survpkg.estimators.censoring import censoring_warnings
from survpkg.estimators.cox_scores import univariate_scores
from survpkg.numerics.arrays import Floats
from survpkg.outcomes import OUTCOMES, kind_of
from survpkg.outcomes.censoring import BRIER
from survpkg.outcomes.delayed_entry import overlapping_rows
from survpkg.outcomes.outcome import Outcome
from survpkg.pipeline.prepare import from_artifact, to_artifact
from tests.support import VETERAN, chain_of

KEYS = {
    "time": {"time": "time", "event": {"column": "status", "values": [1], "censored": [0, 2]}},
    "competing": {"time": "time", "event": {"column": "status", "values": [1], "competing": [2]}},
    "interval": {"time": {"left": "entry", "right": "found"}},
    "response": {"response": "time", "event": {"column": "status", "values": [1], "censored": [0, 2]}},
}
CASES = [(role, False) for role in OUTCOMES]
CASES += [(role, True) for role, kind in OUTCOMES.items() if "entry" in kind.roles]
ROWS, TIMES, SHARES = 120, np.array([2.0, 4.5, 7, 11]), [0.25, 0.5]
RISK, GROUP = np.sin(np.arange(ROWS)).round(1), np.arange(ROWS) % 3
ONES = np.ones(ROWS)


def design_of(role, is_delayed=False):
    """Many times are tied, within causes and between them."""
    generator = np.random.default_rng(0)
    time = generator.integers(1, 16, ROWS)
    frame = pd.DataFrame({"time": time, "status": generator.integers(0, 3, ROWS), "x": RISK})
    frame = frame.assign(entry=generator.integers(0, time) * (GROUP > 0), centre=np.arange(ROWS) % 2)
    if role == "interval":
        frame = frame.assign(
            found=frame.time.where(frame.status > 0), entry=frame.entry.where(frame.status > 0, time)
        )
    keys = KEYS[role] | {"covariates": ["x"]} | ({"entry": "entry"} if is_delayed else {})
    keys |= {"strata": "centre"} if "time" in keys else {}
    return prepare(frame, DesignSpec.parse(keys), censoring_by=["centre"])


@pytest.fixture(params=CASES, ids=lambda case: case[0] + "-entry" * case[1])
def design(request):
    return design_of(*request.param)


@pytest.fixture
def outcome(design):
    return design.outcome


def assert_same_rows(found, expected):
    assert type(found) is type(expected)
    assert list(found.columns()) == list(expected.columns())
    for name, values in expected.columns().items():
        assert_array_equal(found.columns()[name], values, strict=True)


def curves(outcome, weights, group):
    """The figures that depend only on who is at risk when, and on who has an event."""
    return np.r_[
        *outcome.observed_curve(weights).at(TIMES),
        outcome.incidence(weights, 0, TIMES),
        outcome.number_at_risk(weights, TIMES),
        outcome.group_test.chi_square(outcome, weights, group),
        outcome.event_quantiles(weights, SHARES),
        outcome.tied_share(weights),
        outcome.last_times(),
        weights @ outcome.has_event,
        weights @ outcome.of_any_cause().has_event,
    ]


def figures(outcome, weights, rows):
    return np.r_[
        curves(outcome, weights, GROUP[rows]),
        outcome.span(),
        outcome.follow_up_quantiles(weights, SHARES),
        outcome.concordance(weights, RISK[rows])[0],
        outcome.brier_terms(weights, stats.norm.cdf(RISK[rows]), 6.0).sum() if outcome.has_exact_times else 0,
    ]


@pytest.mark.parametrize("role", OUTCOMES)
def test_a_stored_overview_finds_the_kind_that_was_read(role):
    design = design_of(role)
    assert type(design.outcome) is OUTCOMES[role] is design.overview.outcome is kind_of(design.overview.roles)
    assert design.outcome.group_test in design.overview.outcome.words.tests


def test_the_stored_columns_keep_their_order():
    columns = design_of("competing", is_delayed=True).outcome.columns()
    assert list(columns) == ["time", "event", "entry", "stratum", "censoring_group", "competing"]


def test_it_comes_back_from_storage(design):
    assert_same_rows(from_artifact(None, to_artifact(None, design)).outcome, design.outcome)


def test_parts_join_to_the_whole(outcome):
    first, *others = (outcome.take(rows) for rows in np.split(np.arange(ROWS), [1, 50]))
    assert_same_rows(first.joined(others), outcome)
    assert_same_rows(outcome.take(GROUP == 1), outcome.take(np.flatnonzero(GROUP == 1)))


def test_whole_weights_give_what_repeated_rows_give(outcome):
    counts = np.random.default_rng(1).integers(1, 4, ROWS)
    rows = np.arange(ROWS).repeat(counts)
    expected = figures(outcome.take(rows), np.ones(len(rows)), rows)
    assert np.isfinite(expected).all()
    assert_allclose(figures(outcome, counts.astype(float), np.arange(ROWS)), expected)


def test_the_order_of_the_rows_changes_no_figure(outcome):
    rows = np.random.default_rng(2).permutation(ROWS)
    assert_allclose(figures(outcome.take(rows), ONES, rows), figures(outcome, ONES, np.arange(ROWS)))
    assert outcome.take(rows).scoring_times() == outcome.scoring_times()


@pytest.mark.parametrize("by", ["stratum", "entry"])
def test_its_sort_keys_leave_no_two_different_rows_tied(outcome, by):
    outcome = outcome.unstratified() if by == "stratum" else replace(outcome, censoring_group=None)
    shuffled = outcome.take(np.random.default_rng(3).permutation(ROWS))
    assert_same_rows(*(each.take(np.lexsort(each.sort_keys(by))) for each in (outcome, shuffled)))


@pytest.fixture(params=[case for case in CASES if OUTCOMES[case[0]].has_exact_times], ids=str)
def timed(request):
    """An outcome that can be cut."""
    return design_of(*request.param).outcome


def test_cutting_changes_no_curve_and_joining_undoes_it(timed):
    outcome = timed
    pieces, rows = outcome.cut(np.array([3.0, 4.5, 9]))
    assert len(rows) > ROWS
    assert_allclose(curves(pieces, ONES[rows], GROUP[rows]), curves(outcome, ONES, GROUP))
    whole = pieces.rejoined(np.diff(rows, prepend=-1) > 0, np.diff(rows, append=ROWS) > 0)
    assert_same_rows(replace(whole, entry=None) if outcome.entry is None else whole, outcome)


class Logistic:
    """The log of the time has a logistic distribution, about the stratum's number less η."""

    def log_survival(self, stratum, times, predictor):
        return stats.fisk.logsf(times[:, None], 1, scale=np.exp(stratum[:, None] - predictor))

    def log_density(self, stratum, times, predictor):
        return stats.fisk.logpdf(times[:, None], 1, scale=np.exp(stratum[:, None] - predictor))


def test_the_likelihoods_of_a_rows_pieces_add_up_to_the_rows(timed):
    outcome = timed
    pieces, rows = outcome.cut(np.array([3.0, 4.5, 9]))
    predictor, total = np.column_stack([RISK, RISK - 2]), np.zeros((ROWS, 2))
    np.add.at(total, rows, pieces.log_likelihood(Logistic(), np.arange(len(rows)), predictor[rows]))
    assert_allclose(total, outcome.log_likelihood(Logistic(), np.arange(ROWS), predictor))
    some = np.array([7, 3, 3, 40])
    assert_allclose(outcome.log_likelihood(Logistic(), some, predictor[some]), total[some])


def test_the_incidences_of_the_causes_add_up_to_that_of_any_cause(design):
    outcome, causes = design.outcome, range(len(design.overview.causes))
    total = sum(outcome.incidence(ONES, cause, TIMES) for cause in causes)
    assert_allclose(total, 1 - outcome.of_any_cause().observed_curve(ONES).at(TIMES)[0])
    events = sum(outcome.of_cause(cause).has_event.astype(int) for cause in causes)
    assert_array_equal(events, outcome.of_any_cause().has_event)


def test_its_words_say_which_way_its_curves_go(outcome):
    steps = np.diff(outcome.reported(outcome.observed_curve(ONES).at(TIMES)[0]))
    assert (steps > 0).all() if outcome.words.rises else (steps < 0).all()


def test_follow_up_ends_at_the_last_time(timed):
    outcome = timed
    last = outcome.span()[1]
    assert last == outcome.last_times().max()
    assert outcome.ends_by(last).all()
    assert not outcome.ends_by(last - 0.5).all()
    assert_array_equal(outcome.number_at_risk(ONES, np.array([last, last + 0.5])) > 0, [True, False])


@dataclass(frozen=True)
class TwoEnds(Outcome):
    left: Floats
    right: Floats


def test_a_kind_that_lacks_the_methods_cant_be_made():
    with pytest.raises(TypeError, match=r"abstract class TwoEnds.*observed_curve"):
        TwoEnds(None, np.zeros(ROWS, np.int64), ONES, 2 * ONES)


def with_two_ends(design):
    """The same design, with an outcome of a new kind that has the methods and nothing behind them."""
    stubs = dict.fromkeys(Outcome.__abstractmethods__, lambda *_: 0.0)
    kind = type("Intervals", (TwoEnds,), stubs | {"has_event": design.outcome.has_event})
    return replace(design, outcome=kind(None, design.outcome.stratum, design.weights, 2 * design.weights))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_refuses_a_new_kind_by_name(veteran, estimator):
    keys = (
        {"time": None, "event": None, "response": "time", "missing": "model"} if estimator == "aipw" else {}
    )
    chain = chain_of(veteran, **VETERAN | keys, estimator=estimator)
    with pytest.raises(InputError, match="needs a right-censored outcome, and can't use Intervals"):
        ESTIMATORS[estimator].build(with_two_ends(chain.design), chain.spec)


def test_the_screen_and_the_checks_of_the_data_refuse_a_new_kind_by_name(veteran):
    chain = chain_of(veteran, **VETERAN)
    design = with_two_ends(chain.design)
    for attempt in (
        lambda: univariate_scores(design, chain.spec),
        lambda: list(censoring_warnings(design, design.encoder, chain.spec, BRIER)),
        lambda: overlapping_rows(replace(design.outcome, entry=design.weights), design.outcome.stratum),
    ):
        with pytest.raises(InputError, match="can't use Intervals"):
            attempt()
