"""A function is skipped only where no lane selects its value."""

import numpy as np
import pytest

from orbitf._series.expression import select
from orbitf._series.tape import expand, trace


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
    found = expand(trace(nested, 2, 0, kinks=True), values[:, None], np.empty((0, 64)))
    np.testing.assert_allclose(found[:, 0], nested(values, None), rtol=1e-14, atol=1e-15)
