"""The slow field: the mean of the elements' rates over one osculating revolution.

The nodes are even in the mean orbit's true longitude, and weighted by the time spent at each. One
pass of the paper's iteration gives the periodic terms at the nodes. The mean of the rates at the
elements so displaced is right to the second order of the forces.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from orbitf._formulas import geopotential
from orbitf._mean.flow import equations
from orbitf._propagation.steps import harmonics
from orbitf._propagation.steps.forces import COLUMNS, set_parameters
from orbitf._series.kernel import run_values
from orbitf._simd.compilation import inlined, kernel, routine, runtime_int
from orbitf._simd.lanes import WIDTH, Lanes, fma, largest, load, splat, sqrt, store, total

MOST_NODES = 512
NEGLIGIBLE = 1e-14  # a degree of the field, relative to the central acceleration
NO_AIR = -200.0  # a logarithm of the density
_GAUSS = 8  # nodes in each panel between the kinks of a force
_MOST_ROOTS = 64
ROW = 2 * MOST_NODES + (_MOST_ROOTS + 4) * _GAUSS + WIDTH
# The rows of a ring of nodes. The scratch has the even ring, the one of panels, and the switches.
COS, SIN, WEIGHT, PERIODIC, RATES, POSITION, _TEMPORARY, _RING = (
    ROW * row for row in (0, 1, 2, 3, 9, 15, 18, 20)
)
_SWITCHES = 2 * _RING
# A moment is all that depends on time alone: t, the body's x and z axes, the tape's columns, and
# the rows of the field that varies.
TIME, AXES, INPUTS = 0, 1, 7
OBLATENESS, FIELDS, FORMULA, AIR, EVERYTHING = 1, 2, 4, 8, 15
_TAPE_POSITION, _TAPE_FORCE = 4, 4  # the first of its inputs, and of its outputs

_gauss_rates = inlined(equations.gauss_rates)
_true_longitude_change = inlined(equations.true_longitude_change)
_orbit_axes = inlined(equations.orbit_axes)
_oblateness = inlined(geopotential.oblateness)


class Forces(NamedTuple):
    tape: Any
    parameters: np.ndarray
    columns: int  # of the tape, without the density's
    has_air: bool  # whether the density's columns follow those
    switches: np.ndarray  # the slots of the kinks that lie along the orbit
    clocks: np.ndarray  # and of those that depend on time alone
    mu: float
    radius: float
    oblateness: float  # 3 J₂ μ R² / 2
    fields: np.ndarray  # one whose rows start below 0 takes them from the moment
    numbers: np.ndarray
    turns: np.ndarray  # for each field: how often it turns under the orbit in a revolution
    frame: np.ndarray  # the axes of the elements, as rows
    parts: int  # of the forces, that count
    leading_parts: int  # those whose periodic terms count in the slow field


class Circle(NamedTuple):
    size: int
    cos: np.ndarray
    sin: np.ndarray
    integral: np.ndarray  # twice over, the row of the circulant that divides each mode by ik
    gauss_nodes: np.ndarray  # on (0, 1)
    gauss_weights: np.ndarray


@cache
def circle(count: int) -> Circle:
    angles, modes = np.arange(count) * (math.tau / count), np.arange(1, count // 2)
    integral = 2 / count * (np.sin(np.outer(angles, modes)) / modes).sum(axis=1)
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS)
    even = np.cos(angles), np.sin(angles), np.tile(integral, 2)
    return Circle(count, *even, (nodes + 1) / 2, weights / 2)


def scratch_size(forces: Forces) -> int:
    return _SWITCHES + len(forces.switches) * ROW


@inlined
def _dot(a: Any, b: Any) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _from_frame(frame: np.ndarray, a: Any) -> tuple[Lanes, Lanes, Lanes]:
    return _dot(a, frame[:, 0]), _dot(a, frame[:, 1]), _dot(a, frame[:, 2])


@inlined
def _lanes(values: np.ndarray, at: int) -> tuple[Lanes, Lanes, Lanes]:
    return splat(values[at]), splat(values[at + 1]), splat(values[at + 2])


@inlined
def _plus(a: Any, b: Any) -> tuple[Lanes, Lanes, Lanes]:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def _displaced(y: np.ndarray, scratch: np.ndarray, at: int) -> tuple[Lanes, ...]:
    at += PERIODIC
    p, f, g = load(scratch, at), load(scratch, at + ROW), load(scratch, at + 2 * ROW)
    h, k = load(scratch, at + 3 * ROW), load(scratch, at + 4 * ROW)
    return p + y[0], f + y[1], g + y[2], h + y[3], k + y[4]


@routine
def _turn_under(y: np.ndarray, turns: float, scratch: np.ndarray, at: int) -> None:
    """The cosine and sine of how much further the body has turned when the orbit is at a node."""
    beta = math.sqrt(1 - y[1] * y[1] - y[2] * y[2])
    for node in range(at, at + WIDTH):
        cos, sin = scratch[COS + node], scratch[SIN + node]
        along, across = y[1] * cos + y[2] * sin, y[1] * sin - y[2] * cos
        lag = 2 * math.atan(across / (1 + beta + along)) + beta * across / (1 + along)  # L − λ
        angle = turns * ((math.atan2(sin, cos) - lag - y[5]) % math.tau)
        scratch[_TEMPORARY + node] = math.cos(angle)
        scratch[_TEMPORARY + ROW + node] = math.sin(angle)


@inlined
def _fields(
    forces: Forces, moment: np.ndarray, y: np.ndarray, r: Any, closeness: float,
    scratch: np.ndarray, at: int,
) -> tuple[Lanes, Lanes, Lanes]:  # fmt: skip
    axes = _lanes(moment, AXES) + _lanes(moment, AXES + 3)
    fixed, pull = harmonics.to_body(axes, r), (splat(0.0), splat(0.0), splat(0.0))
    for index in range(len(forces.fields)):
        field, cos, sin = forces.fields[index], splat(1.0), splat(0.0)
        if forces.turns[index]:
            _turn_under(y, forces.turns[index], scratch, at)
            cos, sin = load(scratch, _TEMPORARY + at), load(scratch, _TEMPORARY + ROW + at)
        place = fixed[0] * cos + fixed[1] * sin, fixed[1] * cos - fixed[0] * sin, fixed[2]
        rows, start, top = moment, INPUTS + forces.columns, field.degree
        if field.rows >= 0:
            rows, start = forces.numbers, field.rows
            top = harmonics.needed_degree(field, rows, closeness, NEGLIGIBLE)
        a = harmonics.acceleration(field, rows, start, top, forces.radius, place)
        pull = _plus(pull, (a[0] * cos - a[1] * sin, a[1] * cos + a[0] * sin, a[2]))
    return harmonics.from_body(axes, pull)


@routine
def _rates(
    forces: Forces, parts: int, moment: np.ndarray, y: np.ndarray, air: np.ndarray, ring: int,
    count: int, work: np.ndarray, scratch: np.ndarray,
) -> None:  # fmt: skip
    """The rates and the positions at the nodes of a ring, displaced by their periodic terms.

    ``air`` has the logarithm of the density at the surface for each node, and then its slopes.
    """
    tape, mean_beta = forces.tape, math.sqrt(1 - y[1] * y[1] - y[2] * y[2])
    closeness = forces.radius * (1 + math.sqrt(1 - mean_beta * mean_beta)) / y[0]
    parts &= forces.parts
    for at in range(ring, ring + count, WIDTH):
        cos, sin = load(scratch, COS + at), load(scratch, SIN + at)
        z = _displaced(y, scratch, at)
        change = z[1] - y[1], z[2] - y[2], load(scratch, PERIODIC + 5 * ROW + at)
        half = _true_longitude_change(y[1], y[2], cos, sin, mean_beta, change) * 0.5
        scale = 2.0 / fma(half, half, 1.0)  # an exact rotation, by 2 atan(half)
        cos, sin = (cos - half * sin) * scale - cos, (sin + half * cos) * scale - sin
        local = _orbit_axes(z[3], z[4], cos, sin)
        radial, along = _from_frame(forces.frame, local[0]), _from_frame(forces.frame, local[1])
        w, root = 1.0 + z[1] * cos + z[2] * sin, sqrt(z[0] * (1 / forces.mu))
        distance, climb, speed = z[0] / w, (z[1] * sin - z[2] * cos) / root, w / root
        r = radial[0] * distance, radial[1] * distance, radial[2] * distance
        a = _oblateness(r, distance, _lanes(moment, AXES + 3), forces.oblateness * (parts & 1))
        if parts & FIELDS and len(forces.fields):
            a = _plus(a, _fields(forces, moment, y, r, closeness, scratch, at))
        if parts & FORMULA:
            for i in range(3):
                store(work, (_TAPE_POSITION + i) * WIDTH, r[i])
                store(work, (_TAPE_POSITION + 3 + i) * WIDTH, radial[i] * climb + along[i] * speed)
            if forces.has_air:
                column = (COLUMNS + forces.columns) * WIDTH
                store(work, column, load(air, at) if parts & AIR else splat(NO_AIR))
                store(work, column + WIDTH, load(air, count + at) if parts & AIR else splat(0.0))
            run_values(tape, work, runtime_int(0), runtime_int(0), len(tape.instructions))
            out = tape.outputs[_TAPE_FORCE:]
            a = _plus(a, (load(work, out[0]), load(work, out[1]), load(work, out[2])))
            for i in range(len(forces.switches) if ring == 0 else 0):
                store(scratch, _SWITCHES + i * ROW + at, load(work, forces.switches[i]))
        push = _dot(a, radial), _dot(a, along), _dot(a, _from_frame(forces.frame, local[2]))
        rates = _gauss_rates(z, cos, sin, sqrt(1.0 - z[1] * z[1] - z[2] * z[2]), root, push)
        for i in range(6):
            store(scratch, RATES + i * ROW + at, rates[i])
        for i in range(3):
            store(scratch, POSITION + i * ROW + at, r[i])


@routine
def _begin(
    forces: Forces, nodes: Circle, moment: np.ndarray, y: np.ndarray, phase: float,
    work: np.ndarray, scratch: np.ndarray,
) -> None:  # fmt: skip
    """The inputs into the tape, and the even ring from the longitude ``phase``."""
    store(work, (COLUMNS - 1) * WIDTH, moment[TIME])
    for i in range(forces.columns):
        store(work, (COLUMNS + i) * WIDTH, moment[INPUTS + i])
    cos, sin, whole = math.cos(phase), math.sin(phase), splat(0.0)
    for at in range(0, nodes.size, WIDTH):
        c, s = load(nodes.cos, at), load(nodes.sin, at)
        c, s = c * cos - s * sin, s * cos + c * sin
        w = 1.0 + c * y[1] + s * y[2]
        weight = 1.0 / (w * w)
        whole += weight
        for row, value in ((COS, c), (SIN, s), (WEIGHT, weight)):
            store(scratch, row + at, value)
        for i in range(6):
            store(scratch, PERIODIC + i * ROW + at, 0.0)
    for at in range(WEIGHT, WEIGHT + nodes.size, WIDTH):
        store(scratch, at, load(scratch, at) * (1 / total(whole)))


@routine
def _mean(row: int, ring: int, count: int, scratch: np.ndarray) -> float:
    whole = splat(0.0)
    for at in range(ring, ring + count, WIDTH):
        whole = fma(load(scratch, row + at), load(scratch, WEIGHT + at), whole)
    return total(whole)


@routine
def _add_mean_motion(mu: float, y: np.ndarray, count: int, scratch: np.ndarray) -> None:
    for at in range(0, count, WIDTH):
        z = _displaced(y, scratch, at)
        inverse = (1.0 - z[1] * z[1] - z[2] * z[2]) / z[0]
        row = RATES + 5 * ROW + at
        store(scratch, row, fma(inverse, sqrt(inverse * mu), load(scratch, row)))


@routine
def _integrate(nodes: Circle, element: int, period: float, scratch: np.ndarray) -> None:
    """An element's periodic terms from its rates. Both have a mean of zero over time."""
    count, rates, terms = nodes.size, RATES + element * ROW, PERIODIC + element * ROW
    even = runtime_int(0)
    mean, scale = _mean(rates, even, count, scratch), period * count / math.tau
    for at in range(0, count, WIDTH):
        swing = (load(scratch, rates + at) - mean) * load(scratch, WEIGHT + at)
        store(scratch, _TEMPORARY + at, swing * scale)
    for at in range(0, count, WIDTH):
        value = splat(0.0)
        for k in range(count):
            value = fma(load(nodes.integral, count + at - k), scratch[_TEMPORARY + k], value)
        store(scratch, terms + at, value)
    mean = _mean(terms, even, count, scratch)
    for at in range(terms, terms + count, WIDTH):
        store(scratch, at, load(scratch, at) - mean)


@routine
def _between(row: int, count: int, place: float, scratch: np.ndarray) -> float:
    """A row of the even ring at a ``place`` counted in nodes, by the cubic through four."""
    node = int(place)
    s, node = place - node, node % count
    a, b = scratch[row + (node - 1 if node else count - 1)], scratch[row + node]
    c = scratch[row + (node + 1 if node + 1 < count else 0)]
    d = scratch[row + (node + 2 if node + 2 < count else node + 2 - count)]
    return (
        b + s * (c - b) + s * (s - 1) / 6 * ((2 - s) * (a + c - 2 * b) + (1 + s) * (b + d - 2 * c))
    )


@inlined
def _find_roots(switches: int, count: int, scratch: np.ndarray, roots: np.ndarray) -> int:
    """Where the switches change sign, in rising order and counted in nodes."""
    found = 0
    for row in range(_SWITCHES, _SWITCHES + switches * ROW, ROW):
        for node in range(count):
            here, ahead = scratch[row + node], scratch[row + (node + 1 if node + 1 < count else 0)]
            if not here * ahead < 0 or found == _MOST_ROOTS:
                continue
            low, high, place = float(node), node + 1.0, 0.0
            for _ in range(5):  # regula falsi
                place = low + (high - low) * here / (here - ahead)
                value = _between(row, count, place, scratch)
                if value * here > 0:
                    low, here = place, value
                else:
                    high, ahead = place, value
            at = found
            while at and roots[at - 1] > place:
                roots[at], at = roots[at - 1], at - 1
            roots[at], found = place, found + 1
    return found


@inlined
def _lay_panels(
    nodes: Circle, y: np.ndarray, phase: float, roots: np.ndarray, found: int, scratch: np.ndarray
) -> int:
    """Gauss's nodes between the roots, into the second ring. Returns how many."""
    count, at = nodes.size, _RING
    scale = (1 - y[1] * y[1] - y[2] * y[2]) ** 1.5 / count
    for index in range(found):
        length = (roots[index + 1] if index + 1 < found else roots[0] + count) - roots[index]
        panels = int(2 * length / _GAUSS) + 1
        for node in range(panels * _GAUSS):
            share = (node // _GAUSS + nodes.gauss_nodes[node % _GAUSS]) / panels
            place, weight = roots[index] + share * length, nodes.gauss_weights[node % _GAUSS]
            angle = phase + place * (math.tau / count)
            cos, sin = math.cos(angle), math.sin(angle)
            scratch[COS + at], scratch[SIN + at] = cos, sin
            weight *= scale * length / panels
            scratch[WEIGHT + at] = weight / (1 + y[1] * cos + y[2] * sin) ** 2
            for row in range(PERIODIC, RATES, ROW):
                scratch[row + at] = _between(row, count, place, scratch)
            at += 1
    while at % WIDTH:
        for row in range(COS, RATES, ROW):
            scratch[row + at] = 0.0 if row == WEIGHT else scratch[row + at - 1]
        at += 1
    return at - _RING


@routine
def slow_rates(
    forces: Forces, nodes: Circle, moment: np.ndarray, y: np.ndarray, phase: float,
    air: np.ndarray, roughly: bool, work: np.ndarray, scratch: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """The slow field at the mean elements ``y``. The even ring is left on the osculating orbit."""
    count, even = nodes.size, runtime_int(0)
    _begin(forces, nodes, moment, y, phase, work, scratch)
    leading = runtime_int(OBLATENESS if roughly else forces.leading_parts)
    _rates(forces, leading, moment, y, air, even, count, work, scratch)
    period = math.tau * math.sqrt((y[0] / (1 - y[1] * y[1] - y[2] * y[2])) ** 3 / forces.mu)
    for i in range(6):
        if i == 5:
            _add_mean_motion(forces.mu, y, count, scratch)
        _integrate(nodes, i, period, scratch)
    _rates(forces, runtime_int(EVERYTHING), moment, y, air, even, count, work, scratch)
    _add_mean_motion(forces.mu, y, count, scratch)
    for i in range(6):
        out[i] = _mean(RATES + i * ROW, even, count, scratch)

    # Even nodes cannot follow a force across the edge of a shadow, so the formulas are redone.
    roots = scratch[_TEMPORARY:]
    found = 0 if roughly else _find_roots(len(forces.switches), count, scratch, roots)
    if found:
        panelled = _lay_panels(nodes, y, phase, roots, found, scratch)
        for ring, size, sign in ((even, count, -1.0), (runtime_int(_RING), panelled, 1.0)):
            _rates(forces, runtime_int(FORMULA), moment, y, air, ring, size, work, scratch)
            for i in range(6):
                out[i] += sign * _mean(RATES + i * ROW, ring, size, scratch)


@routine
def extremes(count: int, scratch: np.ndarray) -> tuple[float, float]:
    """On the even ring: the eccentricity vector's largest periodic term, and the least distance."""
    swing, nearness = 0.0, 0.0
    for at in range(0, count, WIDTH):
        f, g = load(scratch, PERIODIC + ROW + at), load(scratch, PERIODIC + 2 * ROW + at)
        row = POSITION + at
        r = load(scratch, row), load(scratch, row + ROW), load(scratch, row + 2 * ROW)
        swing, nearness = (
            max(swing, largest(f * f + g * g)),
            max(nearness, largest(1.0 / _dot(r, r))),
        )
    return math.sqrt(swing), 1 / math.sqrt(nearness)


@routine
def prepare(forces: Forces, work: np.ndarray) -> None:
    for slot in range(0, forces.tape.one, WIDTH):
        store(work, slot, 1.0 if slot < COLUMNS * WIDTH else 0.0)
    set_parameters(forces.tape, forces.parameters, runtime_int(WIDTH), work)


@kernel
def rates_at_nodes(
    forces: Forces, nodes: Circle, moments: np.ndarray, elements: np.ndarray, terms: np.ndarray,
    air: np.ndarray, work: np.ndarray, scratch: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """``out`` (n, 9, nodes): the rates and positions of many orbits, from the longitude 0.

    ``terms`` (n, 6, nodes) are their periodic terms. It and ``air`` may be empty.
    """
    prepare(forces, work)
    count, parts = nodes.size, runtime_int(EVERYTHING if len(air) else EVERYTHING - AIR)
    for index in range(len(moments)):
        moment, y = moments[index], elements[index]
        _begin(forces, nodes, moment, y, 0.0, work, scratch)
        for i in range(6 if len(terms) else 0):
            for at in range(0, count, WIDTH):
                store(scratch, PERIODIC + i * ROW + at, load(terms, (index * 6 + i) * count + at))
        own = air[index] if len(air) else moment
        _rates(forces, parts, moment, y, own, runtime_int(0), count, work, scratch)
        for i in range(9):
            for at in range(0, count, WIDTH):
                store(out, (index * 9 + i) * count + at, load(scratch, RATES + i * ROW + at))
