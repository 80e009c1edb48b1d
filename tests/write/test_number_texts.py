"""The fast ways of printing and reading numbers give what Python's own give."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orbitf._formats.read.numerals import Marks, in_bulk, number
from orbitf._formats.write.text import number_lines, numbers


@given(
    arrays(float, st.tuples(st.integers(0, 4), st.integers(1, 3))), st.sampled_from([None, 1, 9])
)
@example(np.array([[1e-4, 9999999999999998.0, -0.0], [9.9e-5, 1e16, np.nan]]), None)
def test_rows_are_printed_as_each_number_is(table, digits):
    starts, ends = [b"%s["] * len(table), [b",%b]\n"] * len(table)
    expected = "".join(f"%s[ {' '.join(numbers(row, digits))},%b]\n" for row in table)
    assert number_lines(starts, [*table.T], b" ", digits, ends).decode() == expected


def test_random_doubles_keep_their_digits_both_ways():
    random = np.random.default_rng(0)
    values = random.normal(size=60_000) * 10 ** random.uniform(-4, 17, 60_000)
    texts = number_lines([b""] * len(values), [values], b" ", None).decode().split()
    assert texts == numbers(values)
    assert in_bulk(texts).tobytes() == values.tobytes()
    long = [f"{value:.25e}" for value in values[:20_000] * np.pi]
    assert in_bulk(long).tolist() == [*map(float, long)]


SPELLINGS = st.text('0123456789.,-+eEdD_ []"\n', max_size=6) | st.sampled_from(
    ["true", "null", "1e999", "nan"]
)


@given(
    st.lists(SPELLINGS | st.floats().map(repr), min_size=1, max_size=3),
    st.builds(Marks, st.booleans(), st.booleans()),
)
@example(["-0"], Marks())
@example(["1],[2"], Marks())
@example(["1,5", ""], Marks())
@example(["1\n5"], Marks())
@example(["1,234"], Marks(True, True))
@example(["1.234"], Marks(True, False))
@example(["18446744073709551617", "9007199254740993"], Marks())
def test_numbers_in_bulk_are_those_of_each_cell_or_are_left_alone(cells, marks):
    if (values := in_bulk(cells, marks)) is not None:
        assert values.tobytes() == np.array([number(c, "x", 1, marks) for c in cells]).tobytes()


def test_the_spellings_of_other_programs_are_read_in_bulk():
    assert in_bulk(["+1.5", ".5", "7.", " 1.0D+03", "007"]).tolist() == [1.5, 0.5, 7, 1000, 7]
    assert in_bulk(["1,5", "-2,25E1"], Marks(True, False)).tolist() == [1.5, -22.5]
