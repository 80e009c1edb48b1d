"""The fast ways of printing and reading numbers give what Python's own give."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orbitf._formats.read.numerals import in_bulk
from orbitf._formats.write.text import number_rows, numbers


@given(arrays(float, st.tuples(st.integers(0, 4), st.integers(1, 3))))
@example(np.array([[1e-4, 9999999999999998.0, -0.0], [9.9e-5, 1e16, np.nan]]))
def test_rows_are_printed_as_each_number_is(table):
    assert number_rows([*table.T], " ", None) == [" ".join(numbers(row)) for row in table]


def test_random_doubles_keep_their_digits_both_ways():
    random = np.random.default_rng(0)
    table = random.normal(size=(20_000, 3)) * 10 ** random.uniform(-4, 17, (20_000, 1))
    rows = number_rows([*table.T], ",", None)
    assert rows == [",".join(numbers(row)) for row in table]
    assert in_bulk(rows, 3).tobytes() == table.tobytes()
    long = [f"{value:.25e}" for value in table[:, 0] * np.pi]
    assert in_bulk(long, 1)[:, 0].tolist() == [*map(float, long)]


SPELLINGS = st.text('0123456789.,-+eE []"', max_size=6) | st.sampled_from(["true", "null", "1e999"])


@given(st.lists(SPELLINGS | st.floats().map(repr), min_size=1, max_size=3))
@example(["-0"])
@example(["1],[2"])
@example(["1,5", ""])
@example(["18446744073709551617", "9007199254740993"])
def test_numbers_in_bulk_are_pythons_or_are_left_alone(cells):
    for rows, width in ((cells, 1), ([",".join(cells)], len(cells))):
        if (values := in_bulk(rows, width)) is not None:
            assert values.tobytes() == np.array([*map(float, cells)]).tobytes()
            assert np.isfinite(values).all()
