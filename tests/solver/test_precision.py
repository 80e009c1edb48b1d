"""The solver with dps, on gmpy2's numbers and on mpmath's own."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from orbitf import OrbitfWarning, _progress, taylor_fourier
from orbitf._series import multiprecision
from orbitf._solver.arithmetic import Multiple

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["gmpy2", "mpmath"])
def library(request, monkeypatch):
    if request.param == "mpmath":
        monkeypatch.setattr(multiprecision, "gmpy2", None)
    else:
        pytest.importorskip("gmpy2")


def test_no_constant_node_or_time_passes_through_a_double(library):
    def f(theta, y):
        return [(mpmath.mpf("0.1") + Fraction(1, 3) * np.cos(theta + mpmath.pi)) * y[0]]

    before = mpmath.mp.prec
    solution = taylor_fourier(f, ["0.7"], "1000000.1", 7, 11, dps=40)
    y, rate = solution(["0.01", "-0.02"]), solution.derivative("0.01")
    assert mpmath.mp.prec == before
    assert isinstance(y[0, 0], mpmath.mpf)
    with mpmath.workdps(60):
        omega = mpmath.mpf("1000000.1")

        def truth(t):
            return mpmath.mpf("0.7") * mpmath.exp(t / 10 - mpmath.sin(omega * t) / (3 * omega))

        assert abs(y[0, 0] - truth(mpmath.mpf("0.01"))) < 1e-40
        assert abs(y[1, 0] - truth(mpmath.mpf("-0.02"))) < 1e-40
        assert abs(rate[0] - mpmath.diff(truth, mpmath.mpf("0.01"))) < 1e-39


def test_floats_count_as_their_binary_value(library):
    y = taylor_fourier(lambda theta, y: [0.1], [0.3], 1.0, 1, 1, dps=40)(0.7)[0]
    exact = Fraction(0.3) + Fraction(0.1) * Fraction(0.7)
    assert abs(multiprecision.exact(y) - exact) < 1e-45


def test_complex_states_and_two_angles(library):
    def f(theta, y):
        return 1j * np.cos(theta[0] - theta[1]) * np.abs(y) ** 2 * y

    y = taylor_fourier(f, [0.25 + 0.5j], (3, 3), 2, 5, dps=30)(2.0**-15)[0]
    with mpmath.workdps(40):
        assert abs(y - mpmath.mpc(0.25, 0.5) * mpmath.expj(mpmath.mpf(0.3125) / 2**15)) < 1e-30


def test_elementary_functions(library):
    def f(theta, y):
        one = np.exp(np.log(y[0])) / np.sqrt(y[0]) ** 2
        return [
            one * np.tan(np.arctan(y[0])) * (y[0] ** Fraction(1, 3)) ** 3 / np.log1p(np.expm1(y[0]))
        ]

    y = taylor_fourier(f, [2], 1, 1, 8, dps=30)("0.001")[0]
    with mpmath.workdps(40):
        assert abs(y - 2 * mpmath.exp("0.001")) < 1e-30


def test_the_estimate_and_the_warning_follow_the_precision():
    solution = taylor_fourier(lambda theta, y: y * y, [1], 1, 1, 20, dps=40)
    stop = solution.interval()[1]
    with mpmath.workdps(60):
        assert 1e-42 < abs(solution(stop)[0] - 1 / (1 - mpmath.mpf(stop))) < 1.1e-40
    with pytest.warns(OrbitfWarning):
        solution(0.5)


@pytest.mark.parametrize("length", [2, 6, 14, 16, 45])
def test_the_transform_is_numpys(length):
    x = np.random.default_rng(length).normal(size=(2, length))
    arithmetic = Multiple(20)
    with arithmetic.working():
        spectrum = arithmetic.fourier(arithmetic.array(x), 1).astype(complex)
    assert spectrum == pytest.approx(np.fft.fft(x) / length, abs=1e-15)


def test_the_callers_precision_survives_an_error():
    gmpy2 = pytest.importorskip("gmpy2")
    before = mpmath.mp.prec, gmpy2.get_context().precision
    with pytest.raises(Exception, match="comparison"):
        taylor_fourier(lambda theta, y: [max(y[0], 1)], [1], 1, 1, 1, dps=50)
    assert (mpmath.mp.prec, gmpy2.get_context().precision) == before


def test_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    taylor_fourier(lambda theta, y: y, [1], 1, 1, 3, dps=20, progress=True)
    assert "100%" in capsys.readouterr().err
