"""Counts of days and seconds that are parted in bulk, against exact decimal arithmetic."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from orbitf._formats.read import counts
from orbitf._formats.read.numerals import in_bulk
from orbitf._formats.read.syntax.cells import Cells

COUNTS = [
    ("60310", 1, Fraction(1), Decimal("2400000.5")),
    ("2460310", 1, Fraction(1), Decimal(0)),
    ("1704067200", 86400, Fraction(1), Decimal(0)),
    ("1704067200000", 86400, Fraction(1, 1000), Decimal(0)),
    ("1704067200123456789", 86400, Fraction(1, 10**9), Decimal(0)),
]
ODD = ["0", "7.", ".5", "-3.25", "1e3", "6.031e4", "6.0310e-4", "-6031.5", "60310e1", "99999.5 "]


def numbers(start, form):
    steps = np.random.default_rng(0).integers(0, 10**18, 40).tolist()
    texts = [format(Decimal(start) + Decimal(step) / 10**17, form) for step in steps]
    return texts if form else [text[: len(start) + n % 9] for n, text in enumerate(texts)]


@pytest.mark.parametrize(("start", "day", "unit", "zero"), COUNTS)
def test_counts_are_those_of_decimal_arithmetic(start, day, unit, zero):
    for form in ("", ".0f", ".3f", "+.11f", ".16f", ".17f", ".21f", "30.4f", ".18e", ".3E"):
        for odd in ([], ODD):
            texts = numbers(start, form) + odd
            scaled = (Decimal(text) * unit.numerator / unit.denominator for text in texts)
            truth = np.array([divmod(count + zero, day) for count in scaled], float).T
            for cells in (texts, Cells(np.array(texts, "S50"))):
                assert np.array_equal(counts.divided(cells, day, unit, zero), truth), form


@pytest.mark.parametrize("form", ["", ".0f", "+.3f", "30.4f", ".18e"])
@pytest.mark.parametrize(("start", "day", "unit", "zero"), COUNTS[:4])
def test_the_usual_layouts_are_parted_in_bulk(monkeypatch, start, day, unit, zero, form):
    monkeypatch.delattr(counts, "exact")
    assert np.isfinite(counts.divided(numbers(start, form), day, unit, zero)).all()


@pytest.mark.parametrize("column", [list, lambda texts: Cells(np.array(texts, "S12"))])
def test_only_numbers_are_read_in_bulk(column):
    assert in_bulk(column(["+1.5e+2", " +2", "-3E+0", "+0"])).tolist() == [150, 2, -3, 0]
    assert np.signbit(in_bulk(column(["+1", "-0"]))).tolist() == [False, True]
    signs = ["1+2", "+-1", "-+1", "++1", "+ 1", "1.+5", "+", "1e++2", "1 +2"]
    for text in [*signs, "true", "null", "[1]", '"1"', "1,2", "", "1e999", "NaN"]:
        assert in_bulk(column(["+1", text])) is None, text
