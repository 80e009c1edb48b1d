"""A tape that is rearranged for its values gives them, whichever branches it skips."""

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitf._series.expression import select
from orbitf._series.kernel import run_values
from orbitf._series.schedule import for_values
from orbitf._series.tape import trace
from orbitf._simd.lanes import WIDTH

run = numba.njit(lambda tape, work, stop: run_values(tape, work, 0, 0, stop))


def results(function, values, switches=False):
    """A skipped branch leaves NaN, which would show if it were used."""
    tape, rows = for_values(trace(function, len(values), 0, kinks=True)), []
    for lanes in np.hsplit(values, values.shape[1] // WIDTH):
        work = np.full(tape.row, np.nan)
        work[: tape.one + WIDTH] = np.append(lanes, np.ones(WIDTH))
        run(tape, work, tape.switch_instructions if switches else len(tape.instructions))
        rows.append(work.reshape(-1, WIDTH)[(tape.switches if switches else tape.outputs) // WIDTH])
    return np.hstack(rows)


def nested(values, _):
    x, y = values
    outer, inner = x - 0.2, y - 0.1
    shared = np.arctan(x * y)
    within = select(inner, np.arcsin(x / 3) + shared, np.arctan2(y, x) + (2 + x) ** 0.3)
    late = np.arccos(y / 3)  # before its own switch
    return [select(outer, within, shared + np.tanh(y)), select(x * y, late, np.exp(np.sin(x)))]


@pytest.mark.parametrize("spread", [0.01, 0.6])
def test_values_on_each_side_of_nested_switches(spread):
    random = np.random.default_rng(1)
    centres = np.repeat([[1, 1, -1, -1], [1, -1, 1, -1]], 16, axis=1)
    values = centres * random.uniform(0.4 - spread, 0.4 + spread, centres.shape)
    np.testing.assert_allclose(results(nested, values), nested(values, None), 1e-14, 1e-15)
    x, y = values
    np.testing.assert_allclose(results(nested, values, switches=True), [x - 0.2, y - 0.1, x * y])


OPERATIONS = [
    lambda a, b, c: a * b - c,
    lambda a, b, c: a / (1 + b * b),
    lambda a, b, c: np.sin(a) + np.arctan(b),
    lambda a, b, c: select(a - 0.0123, b, c),
    lambda a, b, c: select(b + 0.4567, np.tanh(a), c + 1),
]


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 4), min_size=3, max_size=25), st.integers(0, 99))
def test_any_formula_keeps_its_values(recipe, seed):
    def formula(inputs, _):
        terms = list(inputs)
        for operation, *operands in recipe:
            terms.append(np.tanh(OPERATIONS[operation](*(terms[-1 - i] for i in operands))))
        return terms[-2:]

    random = np.random.default_rng(seed)
    values = np.repeat(random.normal(size=(5, 4)), WIDTH, axis=1) + random.normal(0, 0.1, (5, 64))
    np.testing.assert_allclose(results(formula, values), formula(values, None), atol=1e-12)


def test_the_exponential_is_good_to_the_last_place():
    x = np.random.default_rng(2).uniform(-1, 1, (4, 512)) * [[1e-3], [1], [50], [699]]
    x = np.append(x, np.resize([-800, 709.5, -740, 3], WIDTH))[None]
    found = results(lambda values, _: [np.exp(values[0])], x)
    with mpmath.workdps(30):
        truth = np.array([float(mpmath.exp(value)) for value in x[0].tolist()])
    assert (np.abs(found - truth) <= np.spacing(truth)).all()
