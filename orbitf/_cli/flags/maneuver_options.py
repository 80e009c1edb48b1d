"""Flags for manoeuvres, and for the mass that they spend."""

from __future__ import annotations

import argparse
import math
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from orbitf._cli.flags.values import BadValue, duration, exact_duration, given, number, offset
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit
    from orbitf._state.maneuvers import Maneuver

TYPED_MANEUVERS = ("impulse", "burn", "thrust")
MANEUVER_FLAGS = (*TYPED_MANEUVERS, "isp", "mass", "falling_mass", "no_maneuvers")
_FORMS = {
    "impulse": ("WHEN", "AXES", "DV1", "DV2", "DV3"),
    "burn": ("WHEN", "DURATION", "AXES", "A1", "A2", "A3"),
    "thrust": ("WHEN", "DURATION", "AXES", "F1", "F2", "F3"),
}
# Beyond these a value is more likely in the wrong unit than meant.
_LARGE_IMPULSE_KM_S = 3.5
_LARGE_ACCELERATION_KM_S2 = 0.05


def add_maneuver_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "manoeuvres",
        "WHEN is a date, or a duration from the epoch. AXES is RTN, TNW or a frame.\n"
        "Repeat a flag for more. They add to those of an OPM.",
    ).add_argument
    helps = (
        "a change of velocity, km/s",
        "a constant acceleration, km/s^2",
        "a constant thrust, N; needs --isp and a mass",
    )
    for (flag, form), text in zip(_FORMS.items(), helps, strict=True):
        add(f"--{flag}", nargs=len(form), action="append", metavar=form, help=text)
    add("--isp", type=number, metavar="S", help="specific impulse of these, so that the mass falls")
    add("--mass", type=number, metavar="KG", help="mass at the epoch (default: the OPM's)")
    add(
        "--falling-mass",
        action="store_true",
        default=None,
        help="the OPM's manoeuvres spend their MAN_DELTA_MASS, at constant thrust",
    )
    add("--no-maneuvers", action="store_true", default=None, help="ignore the manoeuvres in INPUT")


def equipped(args: argparse.Namespace, orbits: list[Orbit]) -> list[Orbit]:
    """The input with the mass of the flags, and its own manoeuvres as the flags want them."""
    if len(clash := given(args, "falling_mass", "no_maneuvers")) > 1:
        raise InputError(f"{' and '.join(clash)} contradict each other. Give one of them.")
    if given(args, "isp") and not given(args, *TYPED_MANEUVERS):
        raise InputError(
            "--isp is for --impulse, --burn and --thrust. For an OPM's manoeuvres use "
            "--falling-mass."
        )
    if given(args, "mass"):
        orbits = [_with_mass(orbit, args.mass) for orbit in orbits]
    if given(args, "falling_mass"):
        if all(m.propellant is None and m.isp is None for o in orbits for m in o.maneuvers):
            warn.unused(
                "No manoeuvre in INPUT states a loss of mass, so --falling-mass has no effect."
            )
        orbits = [orbit.with_falling_mass() for orbit in orbits]
    if given(args, "mass") and not _uses_mass(args, orbits):
        warn.unused("Nothing spends propellant (--isp) or has an area, so --mass has no effect.")
    return orbits


def _uses_mass(args: argparse.Namespace, orbits: list[Orbit]) -> bool:
    output = str(vars(args).get("format") or vars(args).get("output")).lower()
    return bool(
        given(args, "isp")
        or re.search(r"(opm(.xml)?|orbitf)$", output)  # these record it
        or any(maneuver.isp is not None for orbit in orbits for maneuver in orbit.maneuvers)
        or any("area" in key for o in orbits if o.spacecraft for key in o.spacecraft.numbers())
    )


def _with_mass(orbit: Orbit, kilograms: float) -> Orbit:
    import astropy.units as u

    from orbitf._state.spacecraft import Spacecraft

    spacecraft = replace(orbit.spacecraft or Spacecraft(), mass=kilograms * u.kg)
    return orbit.replace(spacecraft=spacecraft)


def maneuvers_from(args: argparse.Namespace, orbit: Orbit) -> tuple[Maneuver, ...]:
    """The input's manoeuvres, unless they are ignored, and those of the flags."""
    if not given(args, *TYPED_MANEUVERS, "no_maneuvers"):
        return orbit.maneuvers
    if args.thrust and args.isp is None:
        raise InputError("--thrust needs the engine's specific impulse, as in --isp 300.")
    maneuvers = [] if args.no_maneuvers else list(orbit.maneuvers)
    for flag, form in _FORMS.items():
        try:
            maneuvers += [_typed(args, orbit, flag, words) for words in vars(args).get(flag) or ()]
        except BadValue as error:
            raise InputError(f"{error} The form is --{flag} {' '.join(form)}.") from None
    return tuple(maneuvers)


def _typed(args: argparse.Namespace, orbit: Orbit, flag: str, words: list[str]) -> Maneuver:
    import astropy.units as u

    from orbitf._state.maneuvers import FiniteBurn, Impulse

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


def _start_of(args: argparse.Namespace, orbit: Orbit, flag: str, when: str) -> Fraction:
    return offset(when, orbit.jd_tt, args.time_scale or orbit.scale, f"--{flag}")


def say_unreached(args: argparse.Namespace, orbit: Orbit, first: Fraction, last: Fraction) -> None:
    """Name each typed manoeuvre that the motion from ``first`` to ``last`` never meets."""
    for flag in TYPED_MANEUVERS:
        for when, second, *_ in vars(args).get(flag) or ():
            start = _start_of(args, orbit, flag, when)
            with suppress(BadValue):  # maneuvers_from refuses it, with the flag's form
                length = 0 if flag == "impulse" else abs(exact_duration(second))
                if start > last or start + length < first:
                    warn.unused(f"--{flag} {when} lies outside the span, so it changes no state.")
