import numpy as np

from survpkg.outcomes.right_censored import SurvivalTimes
from survpkg.outcomes.risk_sets import build_risk_sets


def test_risk_sets_of_seven_rows_worked_by_hand():
    # Stratum 0 has events at 0.3 (twice, once as 0.1 + 0.2) and at 5; stratum 1 has one at 2.
    # Row 2 enters at 0.3, so it misses the first event. Row 3 is censored before any event.
    # Row 4 is censored at 5, so it is still at risk then.
    risk = build_risk_sets(
        SurvivalTimes(
            time=np.array([0.3, 0.1 + 0.2, 5, 0.2, 5, 2, 9]),
            event=np.array([1, 1, 1, 0, 0, 1, 0], dtype=bool),
            entry=np.array([0, 0, 0.3, 0, 0, 0, 0]),
            stratum=np.array([0, 0, 0, 0, 0, 1, 1]),
        )
    )
    members = [set(risk.rows[(risk.first <= k) & (k < risk.stop)]) for k in range(3)]
    assert members == [{0, 1, 4}, {2, 4}, {5, 6}]
    assert risk.time.tolist() == [0.3, 5, 2]
    assert risk.opens.tolist() == [True, False, True]
    assert risk.event_weights(np.ones(6)).tolist() == [2, 1, 1]


def test_an_event_at_time_zero_has_everyone_at_risk():
    risk = build_risk_sets(
        SurvivalTimes(np.array([0.0, 0, 1]), np.array([True, False, False]), None, np.zeros(3, int))
    )
    assert sorted(risk.rows) == [0, 1, 2]
