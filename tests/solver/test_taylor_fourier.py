"""y′ = f(ωt, y) against closed-form solutions."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orbitf
from orbitf import InputError, OrbitfWarning, SeriesError, taylor_fourier

pytestmark = pytest.mark.filterwarnings("error")


def phase(omega, t):
    """ωt modulo 2π, from the exact product."""
    with mpmath.workdps(50):
        turns = [mpmath.mpf(omega) * mpmath.mpf(float(x)) % (2 * mpmath.pi) for x in np.ravel(t)]
    return np.array(turns, float)


def riccati(theta, y):
    return [(1 + np.cos(theta)) * y[0] ** 2 / 2]


def riccati_solution(omega, t, y0=0.5):
    with mpmath.workdps(50):
        w = mpmath.mpf(omega)
        values = [1 / (1 / mpmath.mpf(y0) - (x + mpmath.sin(w * x) / w) / 2) for x in map(float, t)]
    return np.array(values, float)


@pytest.mark.parametrize("omega", [1.0, 1e6])
@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_the_error_is_of_order_d_plus_one(d, omega):
    t = np.array([0.01, 0.02]) * (1 if d < 5 else 6)
    solution = taylor_fourier(riccati, [0.5], omega, 16, d)
    error = np.abs(solution(t)[:, 0] - riccati_solution(omega, t))
    assert np.log2(error[1] / error[0]) == pytest.approx(d + 1, abs=0.2)


def test_the_error_does_not_grow_with_omega():
    t = np.linspace(-0.4, 0.4, 41)
    errors = [
        np.abs(taylor_fourier(riccati, [0.5], w, 16, 6)(t)[:, 0] - riccati_solution(w, t)).max()
        for w in 10.0 ** np.arange(7)
    ]
    assert max(errors) == errors[0]
    assert errors[-1] == pytest.approx(0.5 * 0.1**7 / 0.9, rel=0.01)  # the geometric tail


@pytest.mark.parametrize("omega", [0, 1e-200, 1e-12, 1e-4, 0.03, 0.4, 1, 2.5, -7, 1e3, 1e6, 1e15])
def test_any_frequency_needs_no_tuning(omega):
    t = np.linspace(-0.25, 0.25, 21)
    solution = taylor_fourier(riccati, [0.5], omega, 32, 18)
    truth = riccati_solution(omega or 1e-40, t)
    assert np.abs(solution(t)[:, 0] - truth).max() < 5e-15


def test_the_phase_is_reduced_exactly():
    omega, t = 1e9 + 0.1, np.array([0.1, -0.7, 1234.567])
    solution = taylor_fourier(lambda theta, y: [omega * np.cos(theta)], [0.0], omega, 2, 1)
    assert solution.derivative(t)[:, 0] / omega == pytest.approx(np.cos(phase(omega, t)), abs=2e-15)


def test_the_highest_mode_holds_between_nodes():
    t = np.linspace(0, 1, 13)
    solution = taylor_fourier(lambda theta, y: [np.cos(4 * theta)], [0.0], 3.0, 4, 1, span=math.inf)
    with pytest.warns(OrbitfWarning):  # from other nodes, mode M cannot be told from an alias
        assert solution(t)[:, 0] == pytest.approx(np.sin(12 * t) / 12, abs=1e-15)


def test_coefficients_are_those_of_the_paper():
    # y′ = e^{iθ} y² has mode 3 at d = 2: y₂ = y₀ + ∫ e^{iθ} (a + b e^{iθ})² dt.
    omega, y0 = 5.0, 0.3
    b = y0**2 / (1j * omega)
    a = y0 - b
    f = lambda theta, y: np.exp(1j * theta) * y**2  # noqa: E731
    y = taylor_fourier(f, [y0], omega, 8, 2).coefficients
    modes = np.array([a * a, 2 * a * b, b * b]) / (1j * omega * np.arange(1, 4))
    expected = np.zeros((17, 3, 1), complex)
    expected[9:12, 0, 0], expected[8, 0, 0] = modes, y0 - modes.sum()
    assert y == pytest.approx(expected, abs=1e-16)


def test_a_real_start_may_become_complex():
    t = np.linspace(-1, 1, 11)
    solution = taylor_fourier(lambda theta, y: np.exp(1j * theta) * y**2, [0.3], 5.0, 32, 16)
    truth = 1 / (1 / 0.3 - (np.exp(5j * t) - 1) / 5j)
    assert np.abs(solution(t)[:, 0] - truth).max() < 1e-15


@pytest.mark.parametrize(
    "square",
    [
        lambda y: y * np.conj(y),
        lambda y: np.abs(y) ** 2,
        lambda y: abs(y[0]) * abs(y[0]),
        lambda y: y.real**2 + np.imag(y) ** 2,
        lambda y: np.linalg.norm(y) ** 2,
    ],
)
def test_complex_states_with_conjugates(square):
    y0, t = 0.3 + 0.4j, np.linspace(-1, 1, 11)
    f = lambda theta, y: 1j * (1 + np.cos(theta)) * square(y) * y  # noqa: E731
    truth = y0 * np.exp(0.25j * (t + np.sin(20 * t) / 20))
    assert np.abs(taylor_fourier(f, [y0], 20.0, 16, 14)(t)[:, 0] - truth).max() < 1e-15


def test_a_real_problem_may_pass_through_complex_numbers():
    t = np.linspace(0, 1, 5)
    y = taylor_fourier(lambda theta, y: (np.exp(1j * theta) * y).real, [1.0], 10.0, 16, 12)(t)
    assert y.dtype == float
    assert y[:, 0] == pytest.approx(np.exp(np.sin(10 * t) / 10), abs=1e-15)


@pytest.mark.parametrize("detuning", [0, 1e-15, 1e-9, 1e-4, 0.01, 0.2, 1, 2**0.5 * 3])
def test_two_angles_at_any_distance_from_resonance(detuning):
    def f(theta, y):
        return [0.2 * (np.cos(theta[0] - 2 * theta[1]) + np.sin(theta[1])) * y[0] ** 2]

    omega, t = (20 + detuning, 10.0), np.linspace(-0.5, 0.5, 11)
    nu = omega[0] - 20
    integral = t * np.sinc(nu * t / np.pi) + (1 - np.cos(10 * t)) / 10
    solution = taylor_fourier(f, [1.0], omega, (16, 32), 15)
    assert np.abs(solution(t)[:, 0] - 1 / (1 - 0.2 * integral)).max() < 1e-14
    if detuning < 0.1:
        assert [1, -2] in solution.slow_modes.tolist()


def test_a_near_resonance_that_f_does_not_excite_costs_no_digits():
    def f(theta, y):
        return (np.cos(theta[0]) + np.sin(theta[1])) * y

    t = np.linspace(-3, 3, 13)
    y = taylor_fourier(f, [1.0], (2.0, 1.001), 20, 24)(t)[:, 0]
    truth = np.exp(np.sin(2 * t) / 2 + (1 - np.cos(1.001 * t)) / 1.001)
    assert y == pytest.approx(truth, rel=1e-13)


def test_three_angles_with_an_M_each():
    def f(theta, y):
        return [0.1 * (np.cos(theta[0]) + np.cos(theta[1]) * np.sin(theta[2]) + 1) * y[0]]

    (a, b, c), t = (30.0, 100 * 2**0.5, 100 * 3**0.5), np.linspace(0, 1, 7)
    solution = taylor_fourier(f, [1.0], (a, b, c), (6, 5, 5), 10)
    integral = t + np.sin(a * t) / a + sum((1 - np.cos(w * t)) / (2 * w) for w in (c + b, c - b))
    assert solution.coefficients.shape == (13, 11, 11, 11, 1)
    assert np.abs(solution(t)[:, 0] - np.exp(0.1 * integral)).max() < 1e-14


def test_span_decides_between_dividing_and_expanding():
    def f(theta, y):
        return [1e-3 * np.cos(theta[0] - theta[1]) * y[0]]

    omega = (1.0, 1.0 + 2.0**-7)
    long = taylor_fourier(f, [1.0], omega, 12, 12, span=1e5)
    assert [1, -1] not in long.slow_modes.tolist()
    assert long(1e5)[0] == pytest.approx(np.exp(0.128 * np.sin(1e5 / 128)), abs=1e-13)


def test_the_compiled_and_the_plain_path_agree():
    def f(theta, y):
        r = np.sqrt(1 + y @ y)
        turned = np.array([[np.cos(theta), 0.5], [-1, np.sin(2 * theta)]]) @ y
        return turned / r + [
            np.polyval([1, 0, 2], np.exp(-y[0])) * np.log(r),
            np.arctan2(y[1], 2 + np.cos(theta)),
        ]

    fast, plain = (taylor_fourier(f, [0.3, -0.2], 30.0, 16, 8, compiled=c) for c in (True, False))
    assert (fast.compiled, plain.compiled) == (True, False)
    assert np.abs(fast.coefficients - plain.coefficients).max() < 1e-15


def test_a_large_problem_takes_the_plain_path():
    rates, y0 = np.linspace(-1, 1, 300), np.linspace(-2, -1, 300)
    solution = taylor_fourier(lambda theta, y: rates * np.cos(theta) * np.cbrt(y), y0, 1e3, 6, 4)
    truth = -(((-y0) ** (2 / 3) + 2 / 3 * rates * np.sin(500) / 1e3) ** 1.5)
    assert not solution.compiled
    assert solution(0.5) == pytest.approx(truth, abs=2e-15)


def test_the_derivative_solves_the_equation():
    t = np.linspace(-0.2, 0.2, 9)
    solution = taylor_fourier(riccati, [0.5], 40.0, 16, 14)
    truth = (1 + np.cos(40 * t)) * riccati_solution(40, t) ** 2 / 2
    assert solution.derivative(t)[:, 0] == pytest.approx(truth, abs=1e-15)


def test_shapes():
    solution = taylor_fourier(lambda theta, y: [y[1], 1], (1, 2), 3, 2, 2)
    assert solution(0).tolist() == [1, 2]
    assert (
        solution(np.ones((2, 3))).shape == solution.derivative(np.ones((2, 3))).shape == (2, 3, 2)
    )
    assert solution([]).shape == (0, 2)
    assert solution(Fraction(1, 2)) == pytest.approx([2.125, 2.5], abs=1e-15)


@given(st.floats(-1, 6), st.integers(3, 16), st.integers(2, 14), st.floats(-1.5, 1.5))
def test_the_estimate_covers_the_error(log_omega, M, d, t):
    omega, times = 10**log_omega, t * np.linspace(0.5, 1, 9)
    solution = taylor_fourier(riccati, [0.5], omega, M, d)
    start, stop = solution.interval(1e-4)
    times = np.clip(times, start, stop)
    error = np.abs(solution(times)[:, 0] - riccati_solution(omega, times))
    estimate = solution.error_estimate(times)
    assert (error <= estimate).all()
    assert estimate.max() <= 300 * max(error.max(), 1e-16)


@pytest.mark.parametrize("d", [4, 5, 6, 7])
def test_the_estimate_sees_past_zero_coefficients(d):
    solution = taylor_fourier(lambda theta, y: 1 + y**4, [0.0], 1.0, 2, d)
    t = solution.interval(1e-6)[1]
    truth = mpmath.findroot(lambda y: mpmath.quad(lambda x: 1 / (1 + x**4), [0, y]) - t, t)
    assert 1e-9 < abs(solution(t)[0] / float(truth) - 1) < 1e-6


@pytest.mark.parametrize(
    ("f", "y0", "M", "t"),
    [
        (riccati, 0.5, 16, 3.5),  # truncation
        (riccati, 0.5, 16, -1e30),
        (lambda theta, y: [np.cos(8 * theta) * y[0]], 1.0, 4, 0.5),  # an alias of mode zero
        (lambda theta, y: [np.cos(16 * theta) * y[0]], 1.0, 4, 0.5),
        (lambda theta, y: [np.sqrt((y[0] - 1) ** 2) + 1], 0.9, 2, 0.5),  # a hidden kink
    ],
)
def test_evaluating_far_outside_the_interval_warns(f, y0, M, t):
    solution = taylor_fourier(f, [y0], 100.0, M, 8)
    with pytest.warns(OrbitfWarning, match="Raise d or M"):
        solution(t)


@pytest.mark.parametrize("options", [{}, {"compiled": False}, {"dps": 20}])
@pytest.mark.parametrize(
    ("f", "named"),
    [
        (lambda theta, y: [1.0 if y[0] > 0 else 2.0], "comparison"),
        (lambda theta, y: [1.0 if theta < 1 else 2.0], "comparison"),
        (lambda theta, y: [math.cos(theta)], r"(?s)math module.*math\.cos\(theta\)"),
        (lambda theta, y: [mpmath.cos(theta)], r"mpmath\.cos\(theta\)"),
        (lambda theta, y: np.abs(y), "abs"),
        (lambda theta, y: [y[0] * abs(y[0])], "abs"),
        (lambda theta, y: [abs(y[0]) ** 3], "abs"),
        (lambda theta, y: np.floor(y), "floor"),
        (lambda theta, y: np.clip(y, 0, 1), "comparison"),
        (lambda theta, y: [y[1]], "IndexError"),
        (lambda theta, y: [1.0 if isinstance(y[0], float) else 2.0], "one value on numbers"),
    ],
)
def test_what_series_cannot_follow_is_named(f, named, options):
    with pytest.raises(SeriesError, match=named):
        taylor_fourier(f, [0.5], 1.0, 4, 3, **options)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"f": lambda theta, y: [np.cos(theta / 2)]}, "not 2π-periodic in theta"),
        ({"f": lambda theta, y: [np.cos(1.000001 * theta)]}, "not 2π-periodic"),
        ({"f": lambda theta, y: [1 + theta * (y[0] - 0.5)]}, "not 2π-periodic"),
        ({"f": lambda theta, y: [np.cos(theta[0]) * theta[1]], "omega": (1, 2)}, r"theta\[1\]"),
        ({"f": lambda theta, y: [1, 2]}, "2 values for a state of 1"),
        ({"f": lambda theta, y: None}, "returns None"),
        ({"f": lambda theta, y: np.log(-y)}, "not finite at the initial state"),
        ({"f": lambda theta, y: np.sqrt(y - 0.5) + 1}, "smooth around"),
        ({"f": 3}, "Give a function"),
        ({"y0": [np.nan]}, "y0 holds NaN"),
        ({"y0": [[1.0]]}, "y0 has shape"),
        ({"y0": []}, "y0 has shape"),
        ({"y0": "one"}, "y0 is"),
        ({"omega": np.inf}, "omega is"),
        ({"omega": 1j}, "omega is"),
        ({"omega": ()}, "omega is"),
        ({"M": 0}, "M is 0"),
        ({"M": (4, 4)}, "M has 2 entries"),
        ({"M": 10**12}, "GB of memory"),
        ({"d": 2.5}, "d is 2.5"),
        ({"dps": -1}, "dps is -1"),
        ({"span": 0}, "span is 0"),
    ],
)
def test_bad_input_is_named(change, named):
    arguments = {"f": riccati, "y0": [0.5], "omega": 1.0, "M": 4, "d": 3} | change
    with pytest.raises(InputError, match=named):
        orbitf.taylor_fourier(**arguments)


@pytest.mark.parametrize("t", [np.nan, 1j, "soon", None])
def test_bad_times_are_refused(t):
    with pytest.raises(InputError, match=r"^t "):
        taylor_fourier(riccati, [0.5], 1.0, 4, 3)(t)
