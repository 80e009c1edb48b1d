"""The Schrödinger equation. validation/paper.py runs the paper's larger cases."""

import tracemalloc

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

from orbitf import InputError, OrbitfWarning, nls


def test_a_plane_wave_is_exact():
    x, t = nls.grid(4), np.array([[-0.5], [0.7]])
    truth = 0.5 * np.exp(1j * (3 * x + (0.25 - 9) * t))
    assert nls.solve(0.5 * np.exp(3j * x), 2, 14)(t[:, 0]) == pytest.approx(truth, abs=1e-13)
    assert nls.reference(0.5 * np.exp(3j * x), t[:, 0]) == pytest.approx(truth, abs=1e-12)


def test_a_cnoidal_wave():
    m, t = 0.01, 0.3
    b = 2 * ellipk(m) / np.pi
    u0 = np.sqrt(2 * m) * b * ellipj(b * nls.grid(16), m)[1]
    truth = u0 * np.exp(1j * b * b * (2 * m - 1) * t)
    solution = nls.solve(u0, 256, 8)
    assert solution(t) == pytest.approx(truth, abs=1e-13)
    assert solution.derivative(t) == pytest.approx(1j * b * b * (2 * m - 1) * truth, abs=1e-11)
    assert nls.reference(u0, [t, 0, t]) == pytest.approx(np.array([truth, u0, truth]), abs=1e-12)


def test_rough_data_agree_with_the_reference_when_every_mode_is_resolved():
    u0, t = 0.25 * nls.step(4), 0.5
    solution = nls.solve(u0, 128, 9)
    error = np.abs(solution(t) - nls.reference(u0, t, 1e-13)).max()
    assert error < 1e-12


def test_the_papers_error_for_half_a_step():
    u0, t = 0.5 * nls.step(64), 0.4 * np.pi
    with pytest.warns(OrbitfWarning):  # the estimate is above a thousandth of |u|
        u = nls.solve(u0, 2048, 7)(t)
    assert np.abs(u - nls.reference(u0, t, 1e-7)).max() == pytest.approx(4.0e-4, rel=0.1)


def test_the_memory_estimate_covers_the_peak():
    tracemalloc.start()
    nls.solve(nls.step(32), 512, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < nls.memory_needed(32, 512, 3) < 4 * peak


def test_what_will_not_fit_is_refused():
    with pytest.raises(InputError, match="GB of memory"):
        nls.solve(nls.step(2**14), 2**24, 5)
    with pytest.raises(InputError, match=r"0\.001 GB are available"):
        nls.solve(nls.step(32), 512, 3, max_memory=1e6)
