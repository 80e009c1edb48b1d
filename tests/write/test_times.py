from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orbitf._formats.write.text import numbers
from orbitf._formats.write.times import Grid

MILLISECONDS = st.integers(-(10**13), 10**13).map(lambda n: Fraction(n, 1000))


@given(MILLISECONDS, st.integers(1, 10**8), st.integers(-300, 300), st.integers(0, 9))
def test_a_grid_is_exact_and_has_both_ends(start, step_ms, steps, tenths):
    step = Fraction(step_ms, 1000)
    sign = -1 if steps < 0 else 1
    stop = start + sign * step * (abs(steps) + Fraction(tenths, 10))
    expected = [start + sign * step * k for k in range(abs(steps) + 1)] + [stop] * bool(tenths)
    grid = Grid(start, stop, step)
    middle = len(grid) // 2
    high, low = np.concatenate([grid.block(0, middle), grid.block(middle, len(grid))], axis=1)
    assert high.tolist() == [float(t) for t in expected] == [grid[i] for i in range(len(grid))]
    errors = [Fraction(a) + Fraction(b) - t for a, b, t in zip(high, low, expected, strict=True)]
    assert max(map(abs, errors)) < 1e-15


def test_a_last_step_too_short_for_its_own_epoch_is_merged():
    grid = Grid(Fraction(0), Fraction("120.0000000004"), Fraction(60))
    assert grid.block(0, len(grid))[0].tolist() == [0, 60, 120.0000000004]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1e-7, -2e16])))
def test_numbers_read_back_and_have_a_point(values):
    texts = numbers(np.array(values))
    assert [float(text) for text in texts] == values
    assert all("." in text for text in texts)
