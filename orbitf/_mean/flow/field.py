"""The forces of one leg as the quadrature takes them, with the field sorted by its frequencies.

The order m of the field meets the orbit at the frequencies j n − m ω. Where one of them is slow the
order is resonant, and stays in the slow field: the body is then made to turn exactly j / m times in
a revolution, so that the mean keeps those terms and no others. The other orders are periodic.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np

from orbitf._formulas.geopotential import Harmonics
from orbitf._mean.flow import elements, quadrature
from orbitf._mean.flow.moments import Moments, tidal_field
from orbitf._mean.flow.quadrature import Forces
from orbitf._models.air.density_samples import Density
from orbitf._propagation.dynamics import Dynamics, Equations
from orbitf._propagation.steps.forces import COLUMNS
from orbitf._propagation.steps.harmonics import FIELD, pack
from orbitf._series.tape import Tape
from orbitf._simd.lanes import WIDTH, aligned

Resonances = tuple[tuple[int, int], ...]  # each order m that stays, with its j
# A frequency is slow below this share of the body's spin: a period of 12 days, for the Earth. The
# strongest term that is then periodic moves a geostationary orbit by 2e-4 rad.
_BAND, _WIDER = 0.08, 1.25  # an order that stays does so within a wider band
_SLOW_SPIN = 0.02  # over the mean motion: below it the whole field stays, as about the Moon


class Field:
    """``frame`` has the axes of the elements, in those of the dynamics."""

    def __init__(
        self, dynamics: Dynamics, atmosphere: Density | None, moments: Moments, frame: np.ndarray,
        y: np.ndarray, roughly: bool = False, before: Resonances = (),
    ) -> None:  # fmt: skip
        equations, self.moments, self.dynamics = dynamics.equations, moments, dynamics
        self.atmosphere, self._roughly = atmosphere, roughly
        self.frame, self.mu = frame, float(equations.field.mu)
        self.surface = float(equations.field.radius)
        self.has_drag = any(name.startswith("drag") for name in equations.parameter_names)
        potential, radius = _potential(equations)
        self._sizes = np.abs(potential) * np.arange(1, len(potential) + 1)[:, None]
        self._orders = np.flatnonzero(potential[:, 1:].any(axis=0)) + 1
        # J₂ alone displaces the nodes of a low orbit nearly as well as all the forces do.
        by_oblateness = roughly and y[0] < 1.5 * radius and abs(potential[2, 0]) > 3e-4
        self._oblateness = -1.5 * math.sqrt(5) * float(potential[2, 0].real) * self.mu * radius**2
        self._sense = math.copysign(1, frame[2] @ moments.pole)
        self.resonances = before
        j, stays = (part[0] for part in self._resonant(y[None]))
        self.resonances = tuple(zip(self._orders[stays].tolist(), j[stays].tolist(), strict=True))
        self.periodic_orders = self._orders[~stays]
        self.forces = Forces(
            equations.value_tape, np.array(dynamics.parameters, float), moments.columns,
            self.atmosphere is not None, *_kinds_of_switch(equations), self.mu, radius,
            self._oblateness, *_packed(equations, self.resonances), np.ascontiguousarray(frame),
            quadrature.EVERYTHING - quadrature.FORMULA * (equations.formula is None),
            quadrature.OBLATENESS if by_oblateness else quadrature.EVERYTHING,
        )  # fmt: skip

    def buffers(self) -> tuple[np.ndarray, np.ndarray]:
        return aligned(self.forces.tape.row), aligned(quadrature.scratch_size(self.forces))

    def tesseral_forces(self) -> Forces:
        """Only the orders that are periodic."""
        orders = tuple(self.periodic_orders.tolist())
        fields, numbers = _orders_packed(self.dynamics.equations, orders)
        alone = self.forces._replace(fields=fields, numbers=numbers, turns=np.zeros(1))
        return alone._replace(parts=quadrature.FIELDS)

    def frequencies(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of orbits (n, 6): the rates at which the orbit and the body turn from the node."""
        p, tilt = y[:, 0], y[:, 3] ** 2 + y[:, 4] ** 2
        motion, cosine = elements.mean_motion(y, self.mu), (1 - tilt) / (1 + tilt)
        rate = self._oblateness / self.mu * motion / (p * p)
        beta = np.sqrt(p / elements.semi_major_axis(y))
        motion += rate * (2.5 * cosine**2 - 0.5 + beta * (1.5 * cosine**2 - 0.5))
        return motion, self.moments.spin + self._sense * rate * cosine

    def _resonant(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, orders): the nearest j, and whether the order stays."""
        motion, spin = (rate[:, None] for rate in self.frequencies(y))
        orders, turning = self._orders, abs(self.moments.spin)
        is_slow = turning < _SLOW_SPIN * motion
        j = np.where(is_slow, 0, np.rint(orders * spin / motion)).astype(int)
        band = (
            _BAND * turning * np.where(np.isin(orders, [m for m, _ in self.resonances]), _WIDER, 1)
        )
        return j, is_slow | (np.abs(j * motion - orders * spin) < band)

    def holds(self, y: np.ndarray) -> np.ndarray:
        """For each of some orbits, whether the same orders stay."""
        j, stays = self._resonant(y)
        own = dict(self.resonances)
        now = np.array([own.get(m, -999) for m in self._orders.tolist()], int)
        return (np.where(stays, j, -999) == now).all(axis=1)

    def degree_and_order(self, y: np.ndarray) -> tuple[int, int]:
        """Those that count at this orbit's periapsis."""
        closeness = min(1.0, self.forces.radius / float(elements.periapsis(y)))
        sizes = self._sizes * closeness ** np.arange(len(self._sizes))[:, None]
        degrees, orders = np.nonzero(sizes > quadrature.NEGLIGIBLE)
        return int(degrees.max(initial=2)), int(orders.max(initial=0))

    def nodes(self, y: np.ndarray, for_series: bool = False) -> int:
        """How many the mean needs; or the series of the periodic terms, which is twice as wide."""
        ecc, low = float(elements.eccentricity(y)), float(elements.periapsis(y))
        degree, order = self.degree_and_order(y)
        # The time, and with it the pull of a third body, has modes that fall by this factor.
        fall = -math.log(max(ecc / (1 + math.sqrt(1 - ecc * ecc)), 1e-3))
        if not for_series:
            order = max((m for m, _ in self.resonances), default=0)
        lingering = (1 + ecc) ** 1.5 / math.sqrt(1 - ecc)  # dλ/dL at apoapsis
        turning = order * abs(self.moments.spin) / float(elements.mean_motion(y, self.mu))
        count = degree + 3 + max(turning * lingering + 8 / fall, 22 / fall)
        if self.has_drag and low < self.surface + 2000:  # a bell around the perigee
            count = max(count, 6 + 4.5 * math.sqrt(low * ecc / (1 + ecc) / self.scale_height(low)))
        if len(self.forces.switches) and not self._roughly:  # to find a brief shadow
            count = max(count, 32)
        count = WIDTH * math.ceil(count * (2 if for_series else 1) / WIDTH)
        return min(count, quadrature.MOST_NODES)

    def scale_height(self, distance: np.ndarray | float) -> np.ndarray:
        """Of the Earth's air, in km, and on the low side."""
        return np.clip((distance - self.surface - 80) / 4, 5, 60)


@lru_cache(maxsize=8)
def _potential(equations: Equations) -> tuple[np.ndarray, float]:
    """C − iS of all that is static, with the central μ; and its radius."""
    mu, radius, zonals = equations.field
    parts = [part for part in equations.harmonics if not part.weights]
    if zonals:
        c = np.array([0, 0, *(-float(j) / math.sqrt(2 * n + 1) for n, j in enumerate(zonals, 2))])
        parts.append(Harmonics(mu, radius, c[:, None], np.zeros((len(c), 1))))
    radius = float(equations.harmonics[0].radius if equations.harmonics else radius or 1.0)
    whole = np.zeros(np.max([(3, 1), *(part.c.shape for part in parts)], axis=0), complex)
    for part in parts:
        scale = part.mu / float(mu) * (part.radius / radius) ** np.arange(len(part.c))[:, None]
        whole[: len(part.c), : part.c.shape[1]] += (part.c - 1j * part.s) * scale
    return whole, radius


@lru_cache(maxsize=64)
def _orders_packed(equations: Equations, orders: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Without J₂."""
    potential, radius = _potential(equations)
    part = np.zeros((len(potential), max(orders) + 1), complex)
    part[:, orders] = potential[:, orders]
    return pack([Harmonics(float(equations.field.mu), radius, part.real, -part.imag)], {})[:2]


@lru_cache(maxsize=64)
def _packed(
    equations: Equations, resonances: Resonances
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fields, numbers and turns of `Forces`."""
    by_turns: dict[Fraction, list[int]] = {Fraction(0): [0]}
    for m, j in resonances:
        by_turns.setdefault(Fraction(j, m), []).append(m)
    blocks: list[np.ndarray] = []
    records, turns = [], [float(ratio) for ratio in by_turns]
    for orders in by_turns.values():
        record, numbers = _orders_packed(equations, tuple(orders))
        records.append(record := record.copy())
        for name in ("rows", "sizes"):
            record[name] += sum(map(len, blocks))
        blocks.append(numbers)
    if any(part.weights for part in equations.harmonics):
        records.append(tidal_field()[0])
        records[-1]["rows"] = -1
        turns.append(0.0)
    return np.concatenate(records, dtype=FIELD), np.concatenate(blocks), np.array(turns)


@lru_cache(maxsize=8)
def _kinds_of_switch(equations: Equations) -> tuple[np.ndarray, np.ndarray]:
    """Those that depend on the state, and the others."""
    tape = equations.tape
    along = np.isin(tape.switches, _reached_from(tape, range(COLUMNS - 1)))
    return equations.value_tape.switches[along], equations.value_tape.switches[~along]


def reads_the_clock(equations: Equations) -> bool:
    """Whether some formula has the time itself in it."""
    tape = equations.tape
    return bool(np.isin(tape.outputs, _reached_from(tape, [COLUMNS - 1])).any())


def _reached_from(tape: Tape, inputs: Iterable[int]) -> list[int]:
    """The slots whose values depend on these inputs."""
    reached = {index * WIDTH for index in inputs}
    for _, slot, first, *_, last in tape.instructions.tolist():
        if not reached.isdisjoint(tape.operands[first:last].ravel().tolist()):
            reached.add(slot)
    return list(reached)
