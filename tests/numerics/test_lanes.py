"""Each operation on lanes gives exactly what numpy gives on sixteen floats."""

import operator

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from survpkg.numerics.lanes import WIDTH, lane, load, products_of_others, spread, store, total, zero_lanes

LIMITS = np.finfo(float)
POSITIVE = np.array([0.0, LIMITS.smallest_subnormal, LIMITS.tiny, LIMITS.eps, 1.0, LIMITS.max, np.inf])
EDGES = np.r_[POSITIVE, -POSITIVE, np.nan, 1 / 3]
# The rotations of EDGES, set against EDGES itself, make every pair of edge values.
ROTATIONS = np.array([np.roll(EDGES, shift) for shift in range(WIDTH)])
RANDOM = np.random.default_rng(0).normal(size=(2, 20, WIDTH))
LEFT, RIGHT = np.r_[ROTATIONS, RANDOM[0]], np.r_[np.tile(EDGES, (WIDTH, 1)), RANDOM[1]]
OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.iadd, operator.isub]


def assert_identical(actual, expected):
    """Equal, with NaN in the same places, and with the same sign on each zero."""
    assert_array_equal(actual, expected, strict=True)
    assert_array_equal(np.signbit(actual[expected == 0]), np.signbit(expected[expected == 0]))


@numba.njit
def copy(source, source_index, target, target_index):
    store(target, target_index, load(source, source_index))


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.__name__)
def test_arithmetic_works_lane_by_lane_and_with_a_scalar_on_either_side(operation):
    @numba.njit
    def apply(left, right, scalar, results):
        for row in range(len(left)):
            values = load(left, (row,))
            store(results, (0, row), operation(values, load(right, (row,))))
            store(results, (1, row), operation(values, scalar))
            store(results, (2, row), operation(scalar, values))

    for scalar in [*EDGES, -3]:
        results, filled = np.zeros((3, *LEFT.shape)), np.full(LEFT.shape, scalar, float)
        apply(LEFT, RIGHT, scalar, results)
        with np.errstate(all="ignore"):
            expected = [operation(a.copy(), b) for a, b in [(LEFT, RIGHT), (LEFT, filled), (filled, LEFT)]]
        assert_identical(results, np.array(expected))


def test_a_running_sum_changes_neither_the_array_nor_the_value_that_it_started_from():
    @numba.njit
    def accumulate(rows, results):
        first = running = load(rows, (0,))
        for row in range(1, len(rows)):
            running += load(rows, (row,))
        store(results, (0,), first)
        store(results, (1,), running)

    rows, results = RANDOM[0].copy(), np.zeros((2, WIDTH))
    accumulate(rows, results)
    assert_identical(results, rows.cumsum(axis=0)[[0, -1]])
    assert_identical(rows, RANDOM[0])


def test_spread_puts_a_float_an_integer_or_a_flag_in_every_lane():
    fill = numba.njit(lambda scalar, rows: store(rows, (0,), spread(scalar)))
    for scalar in [*EDGES, -3, 2**53 + 1, np.float32(0.1), True]:
        rows = np.full((1, WIDTH), 7.0)
        fill(scalar, rows)
        assert_identical(rows, np.full((1, WIDTH), float(scalar)))


def test_lane_reads_each_position():
    read = numba.njit(lambda rows, position: lane(load(rows, (0,)), position))
    assert_identical(np.array([read(EDGES[None], position) for position in range(WIDTH)]), EDGES)


def test_total_adds_every_lane_by_halves():
    add_up = numba.njit(lambda rows, row: total(load(rows, (row,))))
    powers = np.diag(2.0 ** np.arange(WIDTH))
    exact = np.r_[powers, powers.cumsum(axis=0), np.diag(EDGES), [np.full(WIDTH, np.inf), EDGES]]
    with np.errstate(all="ignore"):
        assert_array_equal([add_up(exact, row) for row in range(len(exact))], exact.sum(axis=1))
    # Where there is rounding, the order matters: the upper half is added to the lower, four times over.
    halved = RANDOM[0]
    for _ in range(4):
        halved = np.add(*np.hsplit(halved, 2))
    assert_array_equal([add_up(RANDOM[0], row) for row in range(len(halved))], halved[:, 0])


@pytest.mark.parametrize("zeros", range(3))
def test_each_lane_gets_the_product_of_all_the_others(zeros):
    values, found = np.r_[np.zeros(zeros), -np.arange(2.0, WIDTH + 2 - zeros)], np.zeros(WIDTH)
    numba.njit(lambda values, found: store(found, (), products_of_others(load(values, ()))))(values, found)
    assert_array_equal(found, [np.delete(values, position).prod() for position in range(WIDTH)])


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 3, 4)])
def test_load_and_store_touch_only_the_indexed_row(shape):
    source = np.arange(np.prod(shape) * WIDTH, dtype=float).reshape(*shape, WIDTH)
    indices = list(np.ndindex(shape))
    for source_index, target_index in zip(indices, reversed(indices), strict=True):
        target, expected = np.full((2, *source.shape), -1.0)
        copy(source, source_index, target, target_index)
        expected[target_index] = source[source_index]
        assert_identical(target, expected)


@pytest.mark.parametrize("offset", range(8))
def test_load_and_store_keep_edge_values_at_any_alignment(offset):
    source, target, expected = np.full((3, 2 * WIDTH), 7.0)
    window = slice(offset, offset + WIDTH)
    source[window] = expected[window] = EDGES
    copy(source[window].reshape(1, WIDTH), (0,), target[window].reshape(1, WIDTH), (0,))
    assert target.tobytes() == expected.tobytes()


@pytest.mark.parametrize("shape", [(0,), (1,), (3, 2), (10_000,)])
def test_zero_lanes_start_on_a_line_of_the_cache(shape):
    cells = zero_lanes(*shape)
    assert_identical(cells, np.zeros((*shape, WIDTH)))
    assert cells.flags.c_contiguous
    assert not cells.size or cells.ctypes.data % 64 == 0


def test_an_index_may_mix_kinds_of_integer():
    target = np.zeros((1, WIDTH))
    copy(RANDOM, (np.int32(1), np.uint8(19)), target, (0,))
    assert_identical(target[0], RANDOM[1, 19])


def test_an_array_whose_lanes_are_not_adjacent_does_not_compile():
    with pytest.raises(AssertionError):
        copy(np.asfortranarray(RANDOM[0]), (0,), np.zeros((1, WIDTH)), (0,))


def test_an_operation_that_lanes_lack_does_not_compile():
    with pytest.raises(TypingError):
        numba.njit(lambda scalar: total(spread(scalar) ** 2))(2.0)
