"""Semi-linear equations, flow maps and angle-action systems against closed-form solutions."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.special import ellipj

from orbitf import InputError, angle_action, flow_map, semilinear

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
T = np.linspace(-1, 1, 9)


def turn(theta, x):
    return [
        np.cos(theta) * x[0] + np.sin(theta) * x[1],
        np.cos(theta) * x[1] - np.sin(theta) * x[0],
    ]


@pytest.mark.parametrize(
    "solve",
    [
        lambda *rest: semilinear(TURN, *rest),
        lambda *rest: semilinear(turn, *rest),
        lambda *rest: flow_map(turn, *rest),
        lambda *rest: flow_map(turn, *rest, compiled=False),
    ],
)
def test_duffing_oscillator_is_a_jacobi_function(solve):
    # x″ = −ω²x − ωεx³ from rest at 1 is cn(Ωt | m).
    omega, epsilon = 12.0, 0.25
    rate = np.sqrt(omega * (omega + epsilon))
    sn, cn, dn, _ = ellipj(rate * T, omega * epsilon / (2 * rate**2))
    solution = solve(lambda x: [0, -epsilon * x[0] ** 3], [1.0, 0.0], omega, 24, 14)
    x = solution(T)
    assert x.dtype == float
    assert x == pytest.approx(np.transpose([cn, -rate * sn * dn / omega]), abs=2e-14)
    truth = np.transpose([omega * x[:, 1], -omega * x[:, 0] - epsilon * x[:, 0] ** 3])
    assert solution.derivative(T) == pytest.approx(truth, abs=2e-13)


def test_a_diagonal_with_conjugates_at_a_high_frequency():
    k, x0, omega = np.array([1, -3, 0]), np.array([0.5, 0.2 - 0.3j, 0.1j]), 2.0**30
    x = semilinear(1j * k, lambda x: 1j * x * x * np.conj(x), x0, omega, 2, 14)(T)
    truth = x0 * np.exp(1j * np.outer(T, k * omega)) * np.exp(1j * np.outer(T, abs(x0) ** 2))
    assert np.abs(x - truth).max() < 1e-15


def test_a_badly_scaled_matrix_with_repeated_eigenvalues():
    random = np.random.default_rng(3)
    basis = np.diag([1e-3, 1, 1, 1e3, 1, 1, 1]) @ np.linalg.qr(random.normal(size=(7, 7)))[0]
    normal_form = block_diag(TURN, TURN, 3 * TURN, 0.0)
    coupling, z0 = 0.1 * random.normal(size=(7, 7)), random.normal(size=7)
    A, B = (basis @ matrix @ np.linalg.inv(basis) for matrix in (normal_form, coupling))
    solution = semilinear(A, lambda x: B @ x, basis @ z0, 8.0, 32, 16)
    truth = np.array([expm((8 * normal_form + coupling) * t) @ z0 for t in T])
    assert pytest.approx(truth, abs=1e-13) == np.linalg.solve(basis, solution(T).T).T


def test_one_part_of_A_for_each_frequency():
    parts = [block_diag(TURN, 0 * TURN), block_diag(0 * TURN, TURN)]
    omega, x0 = (20.0, 20 * 2**0.5), np.array([1, 0, 0.5, -0.5])
    B = 0.1 * np.random.default_rng(4).normal(size=(4, 4))
    solution = semilinear(parts, lambda x: B @ x, x0, omega, 8, 12)
    whole = omega[0] * parts[0] + omega[1] * parts[1] + B
    truth = np.array([expm(whole * t) @ x0 for t in T])
    assert solution(T) == pytest.approx(truth, abs=2e-13)  # the error is that of expm
    assert solution.derivative(T) == pytest.approx(truth @ whole.T, abs=5e-12)


def test_the_estimate_allows_for_the_change_of_variables():
    A, B = np.array([[0, 1e3], [-1e-3, 0]]), np.array([[0.0, 0], [0, -1]])
    solution = semilinear(A, lambda x: B @ x, [0.0, 1.0], 50.0, 8, 4)
    error = np.abs(solution(T / 4) - [expm((50 * A + B) * t)[:, 1] for t in T / 4]).max(axis=1)
    assert (error <= solution.error_estimate(T / 4)).all()


@pytest.mark.parametrize(
    ("A", "omega", "named"),
    [
        (1.5 * TURN, 1, r"are not: -1\.5i, 1\.5i|are not: 1\.5i, -1\.5i"),
        (1.000000001 * TURN, 1, r"1\.000000001i"),
        (TURN - 0.25 * np.eye(2), 1, r"-0\.25\+1i"),
        ([1j, 0.5j], 1, r"are not: 0\.5i\."),
        ([1.0, 0.0], 1, r"are not: 1\."),
        ([[0, 1], [0, 0]], 1, "defective: its eigenvalue 0i"),
        ([[2j - 1, 1], [-1, 2j + 1]], 1, "defective: its eigenvalue 2i"),
        (lambda theta, x: turn(theta / 2, x), 1, r"not whole multiples of i: .*0\.5i"),
        (lambda theta, x: TURN @ x, 1, "not an exponential"),
        (lambda theta, x: turn(theta * x[0], x), 1, "not linear"),
        (np.eye(3), 1, "A has shape"),
        (TURN, (1, 2, 3), "as many parts"),
        ([TURN, [1j, 0]], (1, 2), "do not commute"),
    ],
)
def test_an_unfit_linear_part_is_named(A, omega, named):
    with pytest.raises(InputError, match=named):
        semilinear(A, lambda x: x, [1.0, 0.5], omega, 4, 2)


def test_a_nonlinear_flow():
    # In z = (sinh x₀, x₁) this is the linear z′ = ω TURN z − z/10.
    def flow(theta, x):
        a, b = turn(theta, [np.sinh(x[0]), x[1]])
        return [np.arcsinh(a), b]

    solution = flow_map(flow, lambda x: [-np.tanh(x[0]) / 10, -x[1] / 10], [0.4, 0.1], 7.0, 4, 20)
    a, b = turn(7 * T, np.outer([np.sinh(0.4), 0.1], np.exp(-T / 10)))
    assert solution(T) == pytest.approx(np.transpose([np.arcsinh(a), b]), abs=1e-15)


def test_a_rotating_pendulum_in_angle_action_form():
    # φ′ = 2ω + a, a′ = −sin φ: φ/2 is Jacobi's amplitude.
    omega = 6.0
    solution = angle_action([2], lambda x: [x[1], -np.sin(x[0])], [0.0, 0.0], omega, 24, 14)
    _, _, dn, amplitude = ellipj(omega * T, 1 / omega**2)
    truth = np.transpose([2 * amplitude, 2 * omega * (dn - 1)])
    assert solution(T) == pytest.approx(truth, abs=2e-14)
    rates = np.transpose([2 * omega * dn, -np.sin(2 * amplitude)])
    assert solution.derivative(T) == pytest.approx(rates, abs=2e-14)
    assert solution([]).shape == (0, 2)


def test_angle_action_with_two_frequencies():
    g = lambda x: [0, 0, np.cos(x[0] - x[1])]  # noqa: E731
    x = angle_action([[1, 0], [1, 2]], g, [0.3, 0.0, 1.0], (5.0, 1.25), 4, 2)(T)
    truth = [0.3 + 5 * T, 7.5 * T, 1 + (np.sin(0.3) - np.sin(0.3 - 2.5 * T)) / 2.5]
    assert x == pytest.approx(np.transpose(truth), abs=2e-15)


@pytest.mark.parametrize(
    ("solve", "fast", "g", "named"),
    [
        (angle_action, [0.5], lambda x: x, "k is"),
        (angle_action, [1], lambda x: [0, x[0]], "not 2π-periodic"),
        (flow_map, lambda theta, x: turn(theta**2, x), lambda x: x, "not a flow"),
        (flow_map, lambda theta, x: turn(theta * (x @ x), x), lambda x: x, "not 2π-periodic"),
        (flow_map, lambda theta, x: [x[0]], lambda x: x, "flow returns 1 values"),
    ],
)
def test_an_unfit_flow_is_named(solve, fast, g, named):
    with pytest.raises(InputError, match=named):
        solve(fast, g, [1.0, 0.5], 1.0, 4, 2)


@pytest.mark.parametrize(
    ("solve", "fast"),
    [(semilinear, [[0, 1], [-1, 0]]), (semilinear, turn), (flow_map, turn)],
)
def test_every_form_keeps_its_digits(solve, fast):
    solution = solve(fast, lambda x: [0, -(x[0] ** 3) / 1000], [1, 0], 100, 12, 6, dps=25)
    with mpmath.workdps(40):
        t, rate = mpmath.mpf("0.3"), mpmath.sqrt(mpmath.mpf("10000.1"))
        sn, cn, dn = (
            mpmath.ellipfun(f, rate * t, m=1 / (20 * rate**2)) for f in ("sn", "cn", "dn")
        )
        assert abs(solution("0.3")[0] - cn) < 1e-25
        assert abs(solution.derivative("0.3")[0] + rate * sn * dn) < 1e-23


def test_a_matrix_rounded_to_doubles_is_refused_at_high_precision():
    with pytest.raises(InputError, match="not to 30 digits"):
        semilinear([[0, 0.1], [-10, 0]], lambda x: x, [1, 0], 1, 2, 2, dps=30)
    semilinear([[0, "0.1"], [-10, 0]], lambda x: x, [1, 0], 100, 2, 2, dps=30)
