"""Perturbing accelerations, in GCRF and in doubles: km, km/s, km/s², seconds from the epoch.

A function marked `copy_of` gets a force of the model for its settings, never for its formula.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import erfa
import numpy as np

from orbitf import _constants as constants
from orbitf._reference.environment import DAY, Environment, OfTime, about_the_sun
from orbitf._reference.harmonics import Harmonics

KM = 1000.0  # m
_NEAR_THE_EQUATOR = 0.02  # the sine of the inclination
_EMPIRICAL_TERMS = (
    "radial radial_sin radial_cos along_track along_sin along_cos cross_track cross_sin cross_cos"
)
# Generous bounds on rounding: with too small a one, the steps shrink without end.
_BODY_NOISE = 1e-5  # km; ERFA's Moon jitters by 1e-7 km


class Force(NamedTuple):
    """A force that is smooth wherever none of its switches changes sign.

    ``acceleration(t, r, v, sides)`` is told the sign that each switch has had during the step. It
    picks its formula by them and not by the position, so that all stages see one smooth function.
    """

    acceleration: Callable[[float, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    # Values (k, n), at times (k,) and positions (k, 3).
    switches: Callable[[np.ndarray, np.ndarray], np.ndarray] = lambda t, r: np.empty((len(t), 0))
    # The times at which it jumps: at least those between a first and a last.
    jumps: Callable[[float, float], Sequence[float]] = lambda first, last: ()
    # What rounding may add to an acceleration of some size.
    noise: Callable[[float], float] = lambda size: 1e-14 * size
    is_surface: bool = False  # whether the motion ends where its switch turns negative
    borrowed: str = ""  # the name of a user's force, whose own formula is called


Forces = Iterator[Force]
Copy = Callable[[Any, Environment], Forces]
COPIES: dict[tuple[str, frozenset[str]], Copy] = {}  # by a force's class, and all its settings


def copy_of(names: str, settings: str = "") -> Callable[[Copy], Copy]:
    def register(copy: Copy) -> Copy:
        COPIES.update({(name, frozenset(settings.split())): copy for name in names.split()})
        return copy

    return register


def field(world: Environment, mu: float, radius: float, terms: Any, lowest: int = 2) -> Force:
    """``terms`` are C − i S in the centre's axes, or a function of time that gives them."""
    first = terms(0.0) if callable(terms) else terms
    harmonics = Harmonics(mu, radius, first.real, -first.imag, lowest)

    def acceleration(t: float, r: np.ndarray, *_: Any) -> np.ndarray:
        turn = world.to_fixed(t)
        return harmonics.acceleration(turn @ r, terms(t) if callable(terms) else None) @ turn

    return Force(acceleration)


@copy_of("Gravity", "degree order digest path date time_variable body")
def gravity(force: Any, world: Environment) -> Forces:
    """With the records gfct, trnd, acos and asin of an ICGEM file."""
    given, variation = force.field, force.variation
    if given.c.any() or given.s.any():
        yield field(world, given.mu, given.radius, given.c - 1j * given.s)
    if variation is None or not variation.factors:
        return
    kinds, epochs, periods, starts, stops = map(np.array, zip(*variation.factors, strict=True))
    first, last = variation.span  # the outermost intervals go on, for a step's last stages
    starts, stops = np.where(starts > first, starts, -np.inf), np.where(stops < last, stops, np.inf)
    epochs, starts, stops = (world.seconds((jd, 0.0)) for jd in (epochs, starts, stops))

    def terms(t: float) -> np.ndarray:
        years = (t - epochs) / (365.25 * DAY)
        waves = np.exp(2j * np.pi * years / np.where(periods > 0, periods, 1))
        cases = [kinds == kind for kind in ("trnd", "acos", "asin")]
        factors = np.select(cases, [years, waves.real, waves.imag], 1) * (starts <= t) * (t < stops)
        return np.tensordot(factors, variation.c - 1j * variation.s, 1)

    breaks = [t for t in (*starts.tolist(), *stops.tolist()) if math.isfinite(t)]
    yield field(world, given.mu, given.radius, terms)._replace(jumps=lambda first, last: breaks)


def point_mass(mu: float, position: OfTime) -> Force:
    """The plain difference of two pulls. Its rounding, 1e-21 km/s² for the Sun, is harmless."""

    def acceleration(t: float, r: np.ndarray, *_: Any) -> np.ndarray:
        body = position(t)
        return mu * ((body - r) / length(body - r) ** 3 - body / length(body) ** 3)

    # Close by, the root is 1/distance.
    return Force(acceleration, noise=lambda size: size * _BODY_NOISE * math.sqrt(size / mu))


@copy_of("PointMass", "body mu")
def sun_or_moon(force: Any, world: Environment) -> Forces:
    yield point_mass(force.mu, world.position(force.body))


@copy_of("ThirdBody", "body degree order field indirect _digest")
def third_body(force: Any, world: Environment) -> Forces:
    """Its surface is a switch, at which the motion ends."""
    mu, position = constants.THIRD_BODY_MU[force.body], world.position(force.body)
    own, central = force._figures(world.center)
    turn, radius = world.turn(force.body), world.surface(force.body)

    def height(t: np.ndarray, r: np.ndarray) -> np.ndarray:
        gaps = r - [position(when) for when in t.tolist()]
        return np.linalg.norm(gaps, axis=1, keepdims=True) - radius

    def pull(mu: float, given: Any, top: int | None, turn: OfTime, place: Any) -> Force:
        harmonics = Harmonics(mu, given.radius, given.c[:top, :top], given.s[:top, :top])
        return Force(lambda t, r, *_: harmonics.acceleration(turn(t) @ place(t, r)) @ turn(t))

    yield point_mass(mu, position)._replace(switches=height, is_surface=True)
    if own is not None:
        figure = pull(own.mu, own, None, turn, lambda t, r: r - position(t))
        yield figure._replace(noise=lambda size: 1e-9 * size)  # the body's jitter, at a high degree
    if own is not None and central is not None:
        yield pull(-own.mu, own, 3, turn, lambda t, r: -position(t))
    if central is not None:
        yield pull(mu, central, 3, world.to_fixed, lambda t, r: position(t))


@copy_of("LunarTide")
def lunar_tide(force: Any, world: Environment) -> Forces:
    """As changes of the coefficients of degree 2 (IERS Conventions 2010, equation 6.6)."""
    radius, mu = constants.MOON_FIELD_RADIUS, constants.THIRD_BODY_MU["EARTH"]

    def terms(t: float) -> np.ndarray:
        longitude, latitude, distance = erfa.p2s(world.to_fixed(t) @ world.position("EARTH")(t))
        sin, cos = math.sin(latitude), math.cos(latitude)
        legendre = np.sqrt([5, 15, 15 / 4]) * (1.5 * sin**2 - 0.5, sin * cos, cos**2)
        size = constants.MOON_LOVE / 5 * (radius / distance) ** 3
        return np.outer([0, 0, size], legendre * np.exp(-1j * np.arange(3) * longitude))

    yield field(world, mu, radius, terms)


@copy_of("Planets")
def planets(force: Any, world: Environment) -> Forces:
    for name, mu in (("VENUS", constants.MU_VENUS), ("JUPITER", constants.MU_JUPITER)):
        yield point_mass(mu, world.hourly(partial(world.planet_by_series, name)))


@copy_of("Relativity", "schwarzschild lense_thirring de_sitter")
def relativity(force: Any, world: Environment) -> Forces:
    """Equation 10.12 of the IERS Conventions (2010), with β = γ = 1."""
    mu, heliocentric = world.model.mu, world.hourly(partial(about_the_sun, "EARTH"))

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, _: Any) -> np.ndarray:
        distance, total = length(r), np.zeros(3)
        if force.schwarzschild:
            total += (4 * mu / distance - v @ v) * r + 4 * (r @ v) * v
        if force.lense_thirring:
            j = constants.EARTH_ANGULAR_MOMENTUM * world.to_fixed(t)[2]
            total += 2 * (3 / distance**2 * (r @ j) * cross(r, v) + cross(v, j))
        total *= mu / distance**3
        if force.de_sitter:
            earth, velocity = heliocentric(t)
            total += 3 * cross(cross(velocity, -constants.MU_SUN / length(earth) ** 3 * earth), v)
        return total / constants.SPEED_OF_LIGHT**2

    yield Force(acceleration)


@copy_of("Empirical", _EMPIRICAL_TERMS)
def empirical(force: Any, world: Environment) -> Forces:
    """The argument of latitude u counts from the x axis where the orbit lies near the equator."""
    terms = np.reshape([getattr(force, name) / KM for name in _EMPIRICAL_TERMS.split()], (3, 3))

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, _: Any) -> np.ndarray:
        radial, normal = unit(r), unit(cross(r, v))
        node = cross(np.array([0.0, 0.0, 1.0]), normal)
        origin = node if length(node) > _NEAR_THE_EQUATOR else np.array([1.0, 0.0, 0.0])
        u = math.atan2(cross(origin, r) @ normal, origin @ r)
        return terms @ (1, math.sin(u), math.cos(u)) @ [radial, cross(normal, radial), normal]

    yield Force(acceleration)


def length(vector: np.ndarray) -> float:
    return math.hypot(*vector.tolist())


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / length(vector)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return erfa.ufunc.pxp(a, b)  # many times faster than NumPy's, for one pair
