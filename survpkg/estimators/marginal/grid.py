"""The grid for the integrals of the marginal likelihood, which follows the mass of their integrand.

The integrand's mode and Laplace's approximation give each step a window of about 13 standard deviations.
The line is cut into panels of about 2 standard deviations, so a step has the same few panels at any n.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from survpkg.estimators.marginal.ranks import Ranks
from survpkg.estimators.npmle.steps import StepFit, maximise
from survpkg.estimators.transformation.lattice import Tiles
from survpkg.estimators.transformation.profile import profile
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled
from survpkg.outcomes.risk_sets import RiskSets

# Radau's nodes, which include the right end of [0, 1].
NODE_COUNT = 10
NODES = (1 + legendre.legroots(np.r_[np.zeros(NODE_COUNT - 1), -1, 1]).real) / 2

DEVIATIONS_PER_PANEL = 2.0
WIDEST_PANEL = 1.5  # the families' own scale
# A window reaches this many standard deviations, and further at the first and last few steps, whose
# tails are exponential.
NORMAL_REACH, EXPONENTIAL_REACH = 6.5, 20.0

# Only a wild trial step needs more.
MOST_PANELS_PER_STEP, SPARE_PANELS, STEEPEST_RISE = 100, 200_000, 2**15

# For the mode alone, a step of a large tie sees this many of the tied events.
TIE_SAMPLE = 8
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Grid(NamedTuple):
    """The panels of every step's window. A cell is one panel of one step.

    Step k has the panels start[k] ≤ q < stop[k], which are rows row[k] onward of an array over cells. Each
    stratum has its own line, whose panels are numbered from 0.
    """

    edges: Floats  # (panels + strata,) the panels' edges, for each stratum in turn
    first_edge: Integers  # (K,) where the edges of the step's stratum begin
    opens: Flags  # (K + 1,) whether the step is the first of its stratum; true after the last step
    start: Integers  # (K,)
    stop: Integers  # (K,)
    row: Integers  # (K + 1,)
    rate: Floats  # (K + 1,) the slope of log ∫ f₁ … fₖ₋₁ near step k, which is 1 / the gap before it
    # See `integration_tables`.
    from_left: Floats
    from_nodes: Floats


def log_spacing(gaps: Floats) -> tuple[Floats, Floats, Floats]:
    """log(gap), its derivative and minus its second derivative.

    The mode is taken over the logs of the gaps between steps, since some gaps would otherwise close.
    """
    return np.log(gaps), 1 / gaps, 1 / gaps**2


def find_mode(tiles: Tiles, ranks: Ranks, predictor: Floats) -> StepFit | None:
    """The mode of the integrand, as a transformation with one step for each event."""
    deaths, sizes = np.diff(ranks.first_step), np.diff(ranks.first_subject)
    time_of = np.repeat(np.arange(len(sizes)), sizes)
    censored = np.arange(len(predictor)) >= (ranks.first_subject[:-1] + deaths)[time_of]
    ordered = predictor[np.lexsort([predictor, censored, time_of])]

    # Each step takes evenly spaced members of its tie, from an offset that turns from step to step.
    tied = np.repeat(deaths, deaths)
    taken = np.minimum(tied, TIE_SAMPLE)
    step = np.repeat(np.arange(len(tied)), taken)
    position = np.arange(len(step)) - (np.cumsum(taken) - taken)[step] + (0.5 + step * GOLDEN_RATIO) % 1
    member = np.repeat(ranks.first_subject[:-1], deaths)[step] + (position * (tied / taken)[step]).astype(int)

    stop = np.concatenate([step + 1, ranks.first_step[1:][time_of[censored]]])
    order = np.argsort(stop, kind="stable")
    weights = np.concatenate([1 / taken[step], np.ones(censored.sum())])[order]
    rows = np.concatenate([member, np.flatnonzero(censored)])[order]
    steps, stratum = np.arange(len(tied)), ranks.stratum_of_step
    first_of_stratum = ranks.first_step[ranks.first_time][stratum]
    risk = RiskSets(
        rows=rows,
        first=first_of_stratum[stop[order] - 1],
        stop=stop[order],
        event=~censored[rows],
        entering=np.arange(len(rows)),
        time=steps.astype(np.float64),
        stratum=stratum,
        opens=steps == first_of_stratum,
        nested=True,
    )
    start = profile(tiles, risk, weights, ordered[rows]).transformation
    return maximise(tiles.family, risk, weights, ordered[rows], log_spacing, start)


def lay_grid(ranks: Ranks, mode: StepFit, widest_deviation: float, widening: Floats) -> Grid | None:
    """The grid around a mode; None if it would be absurdly large.

    `widening` says for each stratum how many times the usual width its windows have.
    """
    bounds, stratum = ranks.first_step[ranks.first_time], ranks.stratum_of_step
    opens = np.zeros(len(stratum) + 1, bool)
    opens[bounds] = True
    centre, deviation = mode.transformation, np.minimum(np.sqrt(mode.variances()), widest_deviation)
    reach = deviation * (NORMAL_REACH + EXPONENTIAL_REACH * np.minimum(deviation, 1))
    # A gap between two steps is about exponential too, and a wide one may make up much of a step's spread.
    gaps = np.where(opens, 0.0, np.diff(centre, prepend=centre[0], append=centre[-1]))
    longest = np.minimum(np.maximum(gaps[:-1], gaps[1:]), deviation)
    reach = widening[stratum] * np.maximum(reach, NORMAL_REACH / 2 * deviation + EXPONENTIAL_REACH * longest)
    low, high = centre - reach, centre + reach
    _put_in_order(opens, low, high)
    panels = np.add.reduceat(high - low, bounds[:-1]) / WIDEST_PANEL
    if not (panels < MOST_PANELS_PER_STEP * np.diff(bounds) + SPARE_PANELS).all():
        return None

    if not (low < high).all():  # a wild trial step has gone so far that rounding closes a window
        return None

    edges, first_edge, start, stop = _cut_panels(bounds, centre, DEVIATIONS_PER_PANEL * deviation, low, high)
    rate = np.append(mode.pull, 0.0)
    spans = edges[(first_edge + stop)[1:]] - edges[(first_edge + start)[:-1]]
    steepest = (rate[1:-1] * spans).max(initial=0.0)
    if not steepest < STEEPEST_RISE:
        return None
    tables = integration_tables(2 ** int(steepest + 1).bit_length())
    return Grid(edges, first_edge, opens, start, stop, np.append(0, np.cumsum(stop - start)), rate, *tables)


@cache
def integration_tables(count: int) -> tuple[Floats, Floats]:
    """Radau collocation for y′ = h − a y on [0, 1], for the whole numbers a below `count`.

    At the nodes, y = from_left[a] y(0) + from_nodes[a] h. It is stable however large a is.
    """
    polynomials = np.linalg.inv(legendre.legvander(2 * NODES - 1, NODE_COUNT - 1))
    integral = legendre.legval(2 * NODES - 1, legendre.legint(polynomials, lbnd=-1, scl=0.5)).T
    inverses = np.linalg.inv(np.eye(NODE_COUNT) + np.arange(count)[:, None, None] * integral)
    return inverses.sum(axis=2), inverses @ integral


@compiled
def _put_in_order(opens: Flags, low: Floats, high: Floats) -> None:
    """Narrow the windows in place, so that both their ends rise from step to step within a stratum."""
    for k in range(1, len(low)):
        if not opens[k] and low[k] < low[k - 1]:
            low[k] = low[k - 1]
    for k in range(len(high) - 1, 0, -1):
        if not opens[k] and high[k - 1] > high[k]:
            high[k - 1] = high[k]


@compiled
def _cut_panels(
    bounds: Integers, centre: Floats, width: Floats, low: Floats, high: Floats
) -> tuple[Floats, Integers, Integers, Integers]:
    """The `edges`, `first_edge`, `start` and `stop` of a grid whose strata begin at the steps `bounds`.

    A stratum's panels cover all its windows. A panel is as narrow as any step that reaches it needs.
    """
    edges = [low[0]][:0]  # empty, with a type that the compiler can see
    first_edge, start, stop = np.zeros((3, len(centre)), np.int64)
    for stratum in range(len(bounds) - 1):
        first, end, origin = bounds[stratum], bounds[stratum + 1], len(edges)
        edges.append(low[first])
        while edges[-1] < high[end - 1]:
            edge = edges[-1]
            while high[first] <= edge:
                first += 1
            if low[first] > edge + WIDEST_PANEL:  # no step lives here, as after an outlier
                edges.append(low[first])
                continue
            size, k = WIDEST_PANEL, first
            while k < end and low[k] < edge + size:
                size = min(size, width[k] + 0.1 * abs(edge - centre[k]))
                k += 1
            edges.append(max(edge + size, np.nextafter(edge, np.inf)))
        left = right = origin
        for k in range(bounds[stratum], end):
            while edges[left + 1] <= low[k]:
                left += 1
            while edges[right] < high[k]:
                right += 1
            first_edge[k], start[k], stop[k] = origin, left - origin, right - origin
    return np.array(edges), first_edge, start, stop
