import math
import sys

import mpmath
import numpy as np
import pytest

from orbitf import AccuracyError
from orbitf._reference.arithmetic import working_precision
from orbitf._reference.vern9 import Tableau, Vern9


def spiral(t, y):
    """Nonlinear and non-autonomous, so that no order condition drops out."""
    x, z = y
    return -x * x * (1 + t) + z - 1 / (1 + t * t), -2 * t * z * z + x - 1 / (1 + t + t * t / 2)


def spiral_solution(t):
    return np.array([1 / (1 + t + t * t / 2), 1 / (1 + t * t)])


def slopes_of(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


def test_the_solution_has_order_nine():
    errors = []
    with working_precision(180) as arithmetic:
        tableau, one = Tableau(arithmetic), arithmetic.number(1)
        for count in (64, 128, 256):
            y = arithmetic.array([1, 1])
            for k in range(count):
                y = y + tableau.step(spiral, one * k / count, y, one / count)[0]
            errors.append(float(max(abs(y - spiral_solution(one)))))
    assert slopes_of(errors) == pytest.approx(9, abs=0.15)


def test_the_error_estimate_is_that_of_an_eighth_order_formula():
    with working_precision(180) as arithmetic:
        tableau, t = Tableau(arithmetic), arithmetic.number(0.25)
        estimates = [
            float(max(abs(tableau.step(spiral, t, spiral_solution(t), t / 2**k)[1])))
            for k in (8, 9, 10)
        ]
    assert slopes_of(estimates) == pytest.approx(9, abs=0.05)


@pytest.fixture(params=["gmpy2", "mpmath"])
def library(request, monkeypatch):
    if request.param == "mpmath":
        monkeypatch.setitem(sys.modules, "gmpy2", None)
    else:
        pytest.importorskip("gmpy2")
    return request.param


@pytest.mark.parametrize(("bits", "tol", "stop"), [(80, 1e-18, 2), (160, 1e-36, -0.0625)])
def test_the_error_follows_the_tolerance(library, bits, tol, stop):
    with working_precision(bits) as arithmetic:
        solver = Vern9(spiral, arithmetic.array([1, 1]), arithmetic, tol, np.abs, 1.0)
        solver.advance(stop)
        assert arithmetic.library == library
        assert max(abs(solver.y - spiral_solution(arithmetic.number(stop)))) < 10 * tol


def test_the_callers_precision_is_left_alone(library):
    with mpmath.workdps(7), pytest.raises(KeyError):
        try:
            with working_precision(150) as arithmetic:
                assert abs(arithmetic.sqrt(arithmetic.number(2)) ** 2 - 2) < 1e-44
                assert mpmath.mp.dps == 7
                raise KeyError
        finally:
            assert mpmath.mp.dps == 7
    if library == "gmpy2":
        assert sys.modules["gmpy2"].get_context().precision == 53


def test_doubles_do_not_accumulate_rounding():
    with working_precision(53) as arithmetic:
        solver = Vern9(lambda t, y: [1e-9], np.ones(1), arithmetic, 1e-15, np.abs, 1.0)
        for k in range(1, 1001):
            solver.advance(k)
    assert abs(solver.y[0] - (1 + 1e-6)) <= math.ulp(1.0)  # a plain sum is 370 ulp off


def test_a_force_that_stops_being_finite_is_refused():
    def broken(t, y):
        return [math.nan if t > 1 else 1.0]

    with working_precision(53) as arithmetic, pytest.raises(AccuracyError, match="at 1 s"):
        Vern9(broken, np.ones(1), arithmetic, 1e-15, np.abs, 0.3).advance(2)
