"""Stroboscopic averaging, where the maps are known in closed form and where they have structure."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm, logm

from orbitf import InputError, OrbitfWarning, semilinear, taylor_fourier

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
BOTH = pytest.mark.parametrize("truncate", ["t", "epsilon"])


@BOTH
def test_the_maps_of_a_riccati_equation(truncate):
    # 1/y = 1/y₀ − (t + sin(θ)/ω)/10
    solution = taylor_fourier(lambda theta, y: (1 + np.cos(theta)) * y**2 / 10, [1.0], 8.0, 16, 13)
    averaging, t = solution.averaging(truncate), np.array([-0.4, 0.1, 0.5])
    assert averaging.U(t, [0.8])[:, 0] == pytest.approx(1 / (1.25 - np.sin(t) / 80), abs=1e-14)
    assert averaging.W(t)[:, 0] == pytest.approx(1 / (1 - t / 10), abs=1e-14)
    assert averaging.F([0.8]) == pytest.approx([0.064], abs=1e-14)
    assert averaging(t)[:, 0] == pytest.approx(1 / (1 - t / 10 - np.sin(8 * t) / 80), abs=1e-14)


@BOTH
def test_the_averaged_field_is_the_logarithm_of_the_period_map(truncate):
    B, omega, x0 = np.array([[0.1, -0.2], [0.05, 0.0]]), 4.0, np.array([1.0, 0.5])
    period = 2 * np.pi / omega
    averaging = semilinear(TURN, lambda x: B @ x, x0, omega, 24, 12).averaging(truncate)
    field = logm(expm((omega * TURN + B) * period)) / period
    assert averaging.F() == pytest.approx(field @ x0, abs=1e-14)
    assert averaging(0.7) == pytest.approx(expm((omega * TURN + B) * 0.7) @ x0, abs=1e-14)


def test_truncation_in_epsilon_is_the_taylor_polynomial_in_epsilon():
    def field(epsilon):
        f = lambda theta, y: epsilon * (np.sin(theta) + (1 + np.cos(theta)) * y**2)  # noqa: E731
        return taylor_fourier(f, [0.5], 20.0, 16, 3).averaging("epsilon").F()[0]

    values = np.array([field(epsilon) for epsilon in np.arange(5) / 4])
    assert abs(np.diff(values, 3)[0]) > 1e-6
    assert abs(np.diff(values, 4)[0]) < 1e-14


def divergence(truncate):
    """Of F for H = ω(q² + p²)/2 + q³/3 + q⁴/4: in the plane, Hamiltonian means that it is zero."""
    g = lambda x: [0, -(x[0] ** 2) - x[0] ** 3]  # noqa: E731
    averaging = semilinear(TURN, g, ["0.5", "0.2"], 100, 14, 3, dps=24).averaging(truncate)
    with mpmath.workdps(40):
        w, steps = np.array([mpmath.mpf("0.5"), mpmath.mpf("0.2")]), mpmath.mpf("1e-10") * np.eye(2)
        parts = [(averaging.F(w + h) - averaging.F(w - h))[i] / 2e-10 for i, h in enumerate(steps)]
        return abs(sum(parts) / parts[0])


def test_only_truncation_in_epsilon_keeps_the_field_hamiltonian():
    assert divergence("epsilon") < 1e-18
    assert divergence("t") > 1e-9


def test_the_field_is_hamiltonian_in_two_degrees_of_freedom():
    # Hénon and Heiles, with x = (q₁, q₂, p₁, p₂): the Jacobian of J⁻¹F must be symmetric.
    J, w = np.kron(TURN, np.eye(2)), np.array([0.3, -0.2, 0.1, 0.4])
    g = lambda x: [0, 0, -2 * x[0] * x[1], x[1] ** 2 - x[0] ** 2]  # noqa: E731
    averaging = semilinear(J, g, w + 0j, 10.0, 16, 4).averaging("epsilon")
    jacobian = np.array([averaging.F(w + 1e-6j * unit).imag * 1e6 for unit in np.eye(4)]).T
    hessian = J.T @ jacobian
    assert np.abs(hessian - hessian.T).max() < 1e-8 * np.abs(hessian).max()


def test_quasi_stroboscopic_averaging_with_a_resonance():
    def f(theta, y):
        return (np.cos(theta[0] - 2 * theta[1]) + np.cos(theta[1])) * y / 10

    averaging = taylor_fourier(f, [1.0], (20.0, 10.0), (8, 20), 8).averaging()
    assert averaging.F() == pytest.approx([0.1], abs=1e-15)
    assert averaging.U((0.6, 0.3)) == pytest.approx([np.exp(np.sin(0.3) / 100)], abs=1e-15)


def test_averaging_warns_where_it_does_not_hold():
    f = lambda theta, y: (1 + np.cos(theta)) * y**2  # noqa: E731
    with pytest.warns(OrbitfWarning, match="large beside the rate"):
        taylor_fourier(f, [1.0], 0.5, 8, 4).averaging().F()
    with pytest.warns(OrbitfWarning, match="averaged flow"):
        taylor_fourier(f, [1.0], 500.0, 8, 4).averaging().W(0.9)


def test_bad_input_is_named():
    solution = taylor_fourier(lambda theta, y: y, [1.0], (1.0, 2.0), 1, 2)
    for call, named in [
        (lambda: solution.averaging("x"), "truncate is"),
        (lambda: solution.averaging().F([1, 2]), "w has 2 components"),
        (lambda: solution.averaging().F([1j]), "w is complex"),
        (lambda: solution.averaging().U(0.5), "theta needs 2"),
    ]:
        with pytest.raises(InputError, match=named):
            call()
