"""Both paths against mpmath's Taylor coefficients, and against each other."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitf import SeriesError
from orbitf._series.series import Series
from orbitf._series.tape import expand, trace

X = [0.6, 0.3, -0.2, 0.1, 0.05, -0.4, 0.25]
Y = [1.7, -0.5, 0.4, 0.2, -0.1, 0.3, 0.15]


class Mp:
    def __getattr__(self, name):
        return getattr(mpmath, name.replace("arc", "a"))


FORMULAS = {
    "arithmetic": lambda m, x, y: (2 - x * y + 3 * x * x) / (y - 0.25) - 1 / y + x / 3,
    "whole powers": lambda m, x, y: x**5 - y**2 + x**0 + x**1,
    "real powers": lambda m, x, y: x**-3 + y**-1.5 + m.sqrt(y) + y**0.37 + (-x) ** -2,
    "varying exponent": lambda m, x, y: y**x + 2**x,
    "exp and log": lambda m, x, y: m.exp(x * y) + m.log(y) + m.expm1(x) + m.log1p(x) + m.log10(y),
    "circular": lambda m, x, y: m.sin(x) * m.cos(y) + m.tan(x) + m.cos(2 * x),
    "hyperbolic": lambda m, x, y: m.sinh(x) + m.cosh(y) + m.tanh(y),
    "inverse": lambda m, x, y: m.arcsin(x) - 2 * m.arccos(x) + m.arctan(y) + m.arctan2(x, -y),
    "inverse hyperbolic": lambda m, x, y: m.arcsinh(x) + m.arccosh(y) + m.arctanh(x),
    "hypot": lambda m, x, y: m.hypot(x, y) + m.arctan2(1.0, y),
}


def on_plain_path(formula, x, y):
    return formula(np, Series(x), Series(y)).coefficients


def on_compiled_path(formula, x, y):
    tape = trace(lambda series, _: [formula(np, *series)], 2, 0)
    return expand(tape, np.array([x, y])[:, :, None], np.empty((0, 1)))[0, :, 0]


@pytest.mark.parametrize("path", [on_plain_path, on_compiled_path])
@pytest.mark.parametrize("name", FORMULAS)
def test_coefficients_match_mpmath(name, path):
    def function(t):
        x, y = (sum(c * t**j for j, c in enumerate(series)) for series in (X, Y))
        return FORMULAS[name](Mp(), x, y)

    with mpmath.workdps(30):
        truth = np.array(mpmath.taylor(function, 0, len(X) - 1), float)
    assert np.abs(path(FORMULAS[name], X, Y) - truth).max() < 4e-15 * np.abs(truth).max()


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 99), st.integers(0, 99)), max_size=25))
def test_tape_of_a_random_program_matches_the_plain_path(program):
    def function(series, constants):
        values = [*series, *constants]
        for operation, i, j in program:
            a, b = values[i % len(values)], values[j % len(values)]
            choices = (
                lambda a, b: (a + b) / 2,
                lambda a, b: a - 0.5 * b,
                lambda a, b: a * b,
                lambda a, b: a / (2 + b * b),
                lambda a, b: np.sin(a) - b,
                lambda a, b: 0.25 - a,
                lambda a, b: np.sqrt(1 + a * a) * np.cos(b),
            )
            values.append(choices[operation](a, b))
        return values[-3:]

    random = np.random.default_rng(1)
    series, constants = random.uniform(-0.5, 0.5, (2, 6, 19)), random.uniform(-1, 1, (2, 19))
    padded = np.zeros((2, 6, 19))
    padded[:, 0] = constants
    plain = function([Series(c) for c in series], [Series(c) for c in padded])
    expected = np.array([value.coefficients for value in plain])
    compiled = expand(trace(function, 2, 2), series, constants)
    assert np.abs(compiled - expected).max() <= 1e-14 * max(1, np.abs(expected).max())


def test_vectors_of_series_work_with_numpy():
    def formula(m, x, y):
        r = np.array([x, y, x * y])
        turned = np.cross(np.array([0.0, 0.0, 2.0]), r) + x * np.ones(3)
        return (np.eye(3) @ np.sin(turned) / np.linalg.norm(r))[0]

    def by_components(m, x, y):
        return np.sin(x - 2 * y) / np.sqrt(x * x + y * y + (x * y) ** 2)

    expected = on_plain_path(by_components, X, Y)
    for path in (on_plain_path, on_compiled_path):
        assert path(formula, X, Y) == pytest.approx(expected, abs=1e-15)


def test_a_scaled_difference_keeps_its_digits():
    x = [1e9 + 0.5, 0.0]
    assert on_compiled_path(lambda m, x, y: 0.1 * (x - 1e9) + y, x, [0.0, 0.0])[0] == 0.05


def test_kinks_choose_by_node_and_are_listed():
    def function(series, _):
        x = series[0]
        return [np.where((x > 1) & (x <= 3), x * x, 7.0), np.maximum(x, 2.5), abs(x - 1)]

    tape = trace(function, 1, 0, kinks=True)
    values = expand(tape, np.array([[[0.0, 2.0, 4.0]]]), np.empty((0, 3)))[:, 0]
    assert values.tolist() == [[7, 4, 7], [2.5, 2.5, 4], [1, 1, 3]]
    assert len(tape.switches) == 3


@pytest.mark.parametrize("path", [on_plain_path, on_compiled_path])
@pytest.mark.parametrize(
    ("formula", "named"),
    [
        (lambda m, x, y: x if x > 0 else y, "comparison"),
        (lambda m, x, y: max(x, y), "comparison"),
        (lambda m, x, y: x if x else y, "truth test"),
        (lambda m, x, y: abs(x), "abs"),
        (lambda m, x, y: np.maximum(x, y), "np.maximum"),
        (lambda m, x, y: np.floor(x), "np.floor"),
        (lambda m, x, y: math.sin(x), "math module"),
        (lambda m, x, y: x % 2, "remainder"),
    ],
)
def test_what_a_series_cannot_follow_is_named(formula, named, path):
    with pytest.raises(SeriesError, match=named):
        path(formula, X, Y)
