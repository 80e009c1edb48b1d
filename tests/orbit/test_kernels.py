"""Each tuned kernel against the plain path, or against exact arithmetic."""

from fractions import Fraction

import astropy.units as u
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from orbit_support import CASES, MU, RADIUS, orbit_of, relative_errors, states_at

from orbitf import J2, taylor_fourier
from orbitf._ks.equations import ZonalField, zonal_gradient, zonal_potential, zonal_rates
from orbitf._ks.mapping import dot, from_space, lift, to_space
from orbitf._segments.chebyshev import basis, first_root
from orbitf._series.tape import expand, trace
from orbitf._simd import double_double as dd
from orbitf._simd.lanes import WIDTH
from orbitf._solver.fused.circulant import antiderivative, grids


@pytest.mark.parametrize(("name", "M"), [("iss", 10), ("gto", 48)])
def test_the_fused_window_is_the_plain_solvers_solution(name, M):
    state, field = np.array(CASES[name]["state"]), ZonalField(MU, RADIUS, (J2().j2,))
    r, u0 = np.linalg.norm(state[:3]), lift(state[:3])
    energy = MU / r - state[3:] @ state[3:] / 2 - zonal_potential(field, r, state[2])
    omega, w0 = np.sqrt(energy / 2), np.array(from_space(u0, state[3:] / 2))

    def rates(theta, y):
        amplitudes, timing = zonal_rates(field, y[:4], y[4:8], np.cos(theta), np.sin(theta) / omega)
        return [*amplitudes, timing / energy]

    tau = np.linspace(0.1, 12, 9) / omega
    y = taylor_fourier(rates, [*u0, *w0, 0], omega, 2 * M, 9, compiled=False)(tau).T
    cosine, sine = np.cos(omega * tau), np.sin(omega * tau)
    ks, ks_prime = y[:4] * cosine + y[4:8] * sine / omega, y[4:8] * cosine - y[:4] * sine * omega
    seconds = MU * tau / (2 * energy) - (dot(ks, ks_prime) - dot(u0, w0)) / energy + y[8]
    fused = states_at(orbit_of(state).ephemeris(seconds[-1] * u.s), seconds)
    assert relative_errors(fused, np.transpose(to_space(ks, ks))).max() < 1e-13


@pytest.fixture(scope="module")
def integrate():
    return numba.njit(lambda tables, m, scratch: antiderivative(tables, m, np.int64(1), scratch))


@pytest.mark.parametrize("nodes", [4, 16, 24, 32, 34, 48, 96])
def test_the_circulant_operator_integrates_a_fourier_series(nodes, integrate):
    grid, mode = grids((nodes,)), np.arange(1, nodes // 2)[:, None]
    m, angle = grid.vectors[0], mode * np.arange(nodes) * 2 * np.pi / nodes + np.sqrt(mode)
    scratch = np.zeros((2, m, WIDTH))
    scratch[0, :, : nodes // m] = 3 + np.cos(angle).sum(0).reshape(m, -1)
    integrate(grid.tables, m, scratch.ravel())
    expected = (np.sin(angle) / mode).sum(0)
    assert scratch[1, :, : nodes // m].ravel() == pytest.approx(expected, abs=5e-14)


@pytest.fixture(scope="module")
def operations():
    return numba.njit(lambda a, b: (dd.add(a, b), dd.multiply(a, b), dd.divide(a, b), dd.sqrt(a)))


@given(st.floats(1e-8, 1e8), st.floats(1e-8, 1e8))
def test_double_double_has_31_digits(operations, a, b):
    pairs = (a, a * 3e-17), (b, b * -4e-17)
    x, y = (sum(map(Fraction, pair)) for pair in pairs)
    total, product, quotient, root = (sum(map(Fraction, pair)) for pair in operations(*pairs))
    for found, exact in ((total, x + y), (product, x * y), (quotient, x / y), (root**2, x)):
        assert abs(found / exact - 1) < 2e-31


def test_a_dip_between_two_nodes_has_its_root_found():
    nodes, find = basis(32).nodes, numba.njit(lambda *arguments: first_root(*arguments))
    for centre in (0.0, 0.31, -0.9999, 0.9996):
        for depth in (1e-9, -1e-9):
            series = np.polynomial.chebyshev.poly2cheb([centre**2 - depth, -2 * centre, 1])
            root = find(nodes, (nodes - centre) ** 2 - depth, series, -1.0, 1.0)
            assert root == (pytest.approx(centre - depth**0.5, abs=1e-10) if depth > 0 else np.inf)


@pytest.mark.parametrize(("degree", "radius"), [(81, RADIUS), (360, RADIUS), (63, 71492.0)])
def test_a_zonal_field_of_high_degree_does_not_overflow(degree, radius):
    j = np.random.default_rng(degree).normal(size=degree - 1) * 1e-7
    field, position = ZonalField(MU, radius, tuple(j)), np.array([0.6, 0.5, 0.64]) * radius
    tape = trace(lambda ks, _: zonal_gradient(field, ks)[0], 4, 0)
    start = np.array(lift(position))
    gradient = expand(tape, start.reshape(4, 1, 1), np.empty((0, 1))).ravel()

    def quarter_of_r_times_potential(ks):
        r, z = dot(ks, ks), to_space(ks, ks)[2]
        weights = np.r_[0, 0, j] * (radius / r) ** np.arange(degree + 1)
        return MU / 4 * np.polynomial.legendre.legval(z / r, weights)

    by_complex_step = [quarter_of_r_times_potential(start + 1e-30j * e).imag for e in np.eye(4)]
    assert gradient == pytest.approx(np.array(by_complex_step) * 1e30, rel=1e-11)
