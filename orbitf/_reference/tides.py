"""What tides add to the gravity field, as ΔC − i ΔS [date, n, m].

The equations are those of the IERS Conventions (2010).
"""

from __future__ import annotations

import json
from typing import Any

import erfa
import numpy as np
from scipy.special import factorial, lpmv

from orbitf._constants import DATA_FOLDER, EGM2008_MU, EGM2008_RADIUS, MU_MOON, MU_SUN
from orbitf._reference.environment import DAY, Dates, Environment
from orbitf._reference.forces import Forces, copy_of, field

# Table 6.3, by order.
_LOVE = {2: (0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j), 3: (0.093, 0.093, 0.093, 0.094)}
_LOVE_PLUS = (-0.00089, -0.00080, -0.00057)
_PERMANENT = 4.4228e-8 * -0.31460 * _LOVE[2][0]  # equation 6.14
# The waves of each order between which the ocean's admittance is linear.
_PIVOTS = (
    (65455, 75555, 85455, 93555),
    (135655, 145555, 165555),
    (235755, 245655, 255555, 275555),
)
_SLOWEST_MINOR_WAVE = 2e-6  # rad/s


def _wobble(world: Environment, mean_pole: str, tt: Dates) -> tuple[np.ndarray, np.ndarray]:
    """m₁ and m₂ in arcseconds (equation 7.24)."""
    years = ((tt[0] - erfa.DJ00) + tt[1]) / erfa.DJY
    if mean_pole == "2018":
        mean_x, mean_y = np.polyval([1.677, 55.0], years), np.polyval([3.460, 320.5], years)
    else:  # table 7.7: a cubic from 1976 to 2010, and then a line
        cubic, beyond = np.clip(years, -24, 10), np.clip(years - 10, 0, None)
        mean_x = np.polyval([0.007024, 0.18413, 1.8243, 55.974], cubic) + 7.6141 * beyond
        mean_y = np.polyval([-0.000908, -0.10729, 1.7896, 346.346], cubic) - 0.6287 * beyond
    x, y = np.array(world.orientation(tt)[1:3]) * erfa.DR2AS
    return (x - mean_x / 1000) * world.earth.known(tt), -(y - mean_y / 1000) * world.earth.known(tt)


@copy_of("SolidTides", "pole mean_pole")
def solid_tides(force: Any, world: Environment) -> Forces:
    def changes_at(tt: Dates) -> np.ndarray:
        changes = _step_one(world, tt)
        changes[:, 2, :3] += _step_two(world, tt)
        changes[:, 2, 0] -= _PERMANENT * world.model.zero_tide
        if force.pole:
            m1, m2 = _wobble(world, force.mean_pole, tt)
            changes[:, 2, 1] += -1.333e-9 * ((m1 + 0.0115 * m2) - 1j * (m2 - 0.0115 * m1))
        return changes

    yield field(world, EGM2008_MU, EGM2008_RADIUS, world.hourly(changes_at))


def _step_one(world: Environment, tt: Dates) -> np.ndarray:
    """Equations 6.6 and 6.7."""
    turn, changes = world.rotations(tt), np.zeros((len(tt[0]), 5, 5), complex)
    for body, mu in (("SUN", MU_SUN), ("MOON", MU_MOON)):
        position, mass = world.positions(body, tt), mu / EGM2008_MU
        longitude, latitude, distance = (x[:, None] for x in erfa.p2s(erfa.rxp(turn, position)))
        for n, love in _LOVE.items():
            m = np.arange(n + 1)
            norm = np.sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
            legendre = (-1.0) ** m * norm * lpmv(m, n, np.sin(latitude))
            tide = mass * (EGM2008_RADIUS / distance) ** (n + 1) / (2 * n + 1)
            tide = tide * legendre * np.exp(-1j * m * longitude)
            changes[:, n, : n + 1] += tide * love
            if n == 2:
                changes[:, 4, :3] += tide * _LOVE_PLUS
    return changes


def _step_two(world: Environment, tt: Dates) -> np.ndarray:
    """Equations 6.8a to c, for the orders 0, 1 and 2, with table 6.5."""
    waves = world.earth.tables["solid"]
    phases = world.tidal_angles(tt) @ waves[:, :6].T
    in_phase, out_of_phase = 1e-12 * waves[:, 6:].T
    even = in_phase * np.cos(phases) - out_of_phase * np.sin(phases)
    odd = in_phase * np.sin(phases) + out_of_phase * np.cos(phases)
    by_order = enumerate([even, odd - 1j * even, even + 1j * odd])
    return np.transpose([terms @ (waves[:, 0] == m) for m, terms in by_order])


@copy_of("OceanTides", "degree admittance pole mean_pole")
def ocean_tides(force: Any, world: Environment) -> Forces:
    """Equations 6.15 and 6.24."""
    with np.load(DATA_FOLDER / "fes2004.npz") as file:
        multipliers, shares = _constituents(world, file["doodson"].tolist(), force.admittance)
        waves = 1e-16 * file["waves"][..., : force.degree + 1, : force.degree + 1]
    c_plus, s_plus, c_minus, s_minus = waves.swapaxes(0, 1)

    def changes_at(tt: Dates) -> np.ndarray:
        turning = np.exp(1j * world.tidal_angles(tt) @ multipliers.T) @ shares
        changes = np.tensordot(turning, c_plus - 1j * s_plus, 1)
        changes += np.tensordot(turning.conj(), c_minus + 1j * s_minus, 1)
        if force.pole:
            m1, m2 = _wobble(world, force.mean_pole, tt)
            changes[:, 2, 1] += -2.1778e-10 * (m1 - 0.01724 * m2)
            changes[:, 2, 1] -= 1j * -1.7232e-10 * (m2 - 0.03365 * m1)
        return changes

    yield field(world, EGM2008_MU, EGM2008_RADIUS, world.hourly(changes_at))


def _constituents(world: Environment, doodson: list[int], minor: bool) -> tuple[Any, Any]:
    """The multipliers of every wave, and how much of each main wave's field it has."""
    table = json.loads((DATA_FOLDER / "tide_potential.json").read_text(encoding="ascii"))
    potential = {tuple(row[:6]): row[6] for row in table["waves"] if minor}
    main = [_multipliers(number) for number in doodson]
    shares = dict(zip(main, np.eye(len(main)), strict=True))
    angles = world.tidal_angles((np.full(2, erfa.DJ00), np.array([0, 0.25])))
    rates = (angles[1] - angles[0] + np.pi) % (2 * np.pi) - np.pi
    rates /= DAY / 4
    for wave, size in potential.items():
        if wave not in main and (rate := float(rates @ wave)) > _SLOWEST_MINOR_WAVE:
            pivots = [_multipliers(number) for number in _PIVOTS[wave[0]]]
            per_size = np.array([shares[p] / potential[p] for p in pivots])
            known = np.array(pivots) @ rates  # equation 6.16
            shares[wave] = size * np.array([np.interp(rate, known, y) for y in per_size.T])
    return np.array(list(shares), float), np.array(list(shares.values()))


def _multipliers(doodson: int) -> tuple[int, ...]:
    """Of GMST + π, l, l′, F, D and Ω. Doodson's angles are τ, s, h, p, N′ and pₛ."""
    tau, *digits = map(int, f"{doodson:06d}")
    s, h, p, node, perigee = (digit - 5 for digit in digits)
    moon = s + h + p + perigee - tau  # of the Moon's mean longitude, which is F + Ω
    return tau, -p, -perigee, moon, -h - perigee, moon - node
