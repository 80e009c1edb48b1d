"""The manoeuvres of the flags, and the mass that they spend."""

from __future__ import annotations

import math
import re
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import astropy.units as u

from orbitf._cli.flags.declare import given, only_one
from orbitf._cli.flags.shared import MANEUVERS, TYPED_MANEUVERS
from orbitf._cli.flags.values import duration, exact_duration, number, offset
from orbitf._errors import InputError, warn
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import FiniteBurn, Impulse, Maneuver
from orbitf._state.spacecraft import Spacecraft

# Beyond these a value is more likely in the wrong unit than meant.
_LARGE_IMPULSE_KM_S = 3.5
_LARGE_ACCELERATION_KM_S2 = 0.05


def equipped(args: Namespace, orbits: list[Orbit]) -> list[Orbit]:
    """The input with the mass of the flags, and its own manoeuvres as the flags want them."""
    only_one(args, "falling_mass", "no_maneuvers")
    if given(args, "isp") and not given(args, *TYPED_MANEUVERS):
        raise InputError(
            "--isp is for --impulse, --burn and --thrust. For an OPM's manoeuvres use "
            "--falling-mass."
        )
    if given(args, "mass"):
        mass = args.mass * u.kg
        orbits = [
            o.replace(spacecraft=replace(o.spacecraft or Spacecraft(), mass=mass)) for o in orbits
        ]
    if given(args, "falling_mass"):
        if all(m.propellant is None and m.isp is None for o in orbits for m in o.maneuvers):
            warn.unused(
                "No manoeuvre in INPUT states a loss of mass, so --falling-mass has no effect."
            )
        orbits = [orbit.with_falling_mass() for orbit in orbits]
    if given(args, "mass") and not _uses_mass(args, orbits):
        reason = "Nothing spends propellant (--isp) or has an area"
        warn.unused(f"{reason}, so --mass has no effect.", topic="mass")
    return orbits


def _uses_mass(args: Namespace, orbits: list[Orbit]) -> bool:
    output = str(vars(args).get("format") or vars(args).get("output")).lower()
    return bool(
        given(args, "isp")
        or re.search(r"(opm(.xml)?|orbitf)$", output)  # these record it
        or any(maneuver.isp is not None for orbit in orbits for maneuver in orbit.maneuvers)
        or any("area" in key for o in orbits if o.spacecraft for key in o.spacecraft._numbers)
    )


def maneuvers_from(args: Namespace, orbit: Orbit) -> tuple[Maneuver, ...]:
    """The input's manoeuvres, unless they are ignored, and those of the flags."""
    if not given(args, *TYPED_MANEUVERS, "no_maneuvers"):
        return orbit.maneuvers
    if args.thrust and args.isp is None:
        raise InputError("--thrust needs the engine's specific impulse, as in --isp 300.")
    maneuvers = [] if args.no_maneuvers else list(orbit.maneuvers)
    for flag in MANEUVERS.rare[:3]:
        try:
            maneuvers += [
                _typed(args, orbit, flag.name, w) for w in vars(args).get(flag.name) or ()
            ]
        except InputError as error:
            raise InputError(f"{error} The form is {flag.usage}.") from None
    return tuple(maneuvers)


def _typed(args: Namespace, orbit: Orbit, flag: str, words: list[str]) -> Maneuver:
    when = float(_start_of(args, orbit, flag, words[0])) * u.s
    axes, vector = words[-4], [number(word) for word in words[-3:]]
    isp, size = None if args.isp is None else args.isp * u.s, math.hypot(*vector)
    if flag == "impulse":
        if size > _LARGE_IMPULSE_KM_S:
            warn.suspect(f"--impulse is in km/s, and {size:g} km/s is very large. Is it in m/s?")
        return Impulse(when, vector * u.km / u.s, axes, isp=isp)
    length = duration(words[1]) * u.s
    if flag == "thrust":
        return FiniteBurn(when, length, axes=axes, thrust=vector * u.N, isp=isp)
    if size > _LARGE_ACCELERATION_KM_S2:
        warn.suspect(f"--burn is in km/s^2, and {size:g} km/s^2 is very large. Is it in m/s^2?")
    return FiniteBurn(when, length, vector * u.km / u.s**2, axes, isp=isp)


def _start_of(args: Namespace, orbit: Orbit, flag: str, when: str) -> Fraction:
    return offset(when, orbit.jd_tt, args.time_scale or orbit.scale, f"--{flag}")


def say_unreached(args: Namespace, orbit: Orbit, first: Fraction, last: Fraction) -> None:
    """Name each typed manoeuvre that the motion from ``first`` to ``last`` never meets."""
    for flag in TYPED_MANEUVERS:
        for when, second, *_ in vars(args).get(flag) or ():
            start = _start_of(args, orbit, flag, when)
            with suppress(InputError):  # maneuvers_from refuses it, with the flag's form
                length = 0 if flag == "impulse" else abs(exact_duration(second))
                if start > last or start + length < first:
                    warn.unused(f"--{flag} {when} lies outside the span, so it changes no state.")
