"""A start from elements or from a design, in place of --r and --v."""

from __future__ import annotations

from argparse import Namespace

import astropy.units as u
from astropy.time import Time

from orbitf._cli.flags.declare import given
from orbitf._cli.flags.shared import ELEMENTS
from orbitf._cli.flags.values import number
from orbitf._cli.options.model import model_from
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._frames.frames import ALL_FRAMES
from orbitf._orbit.orbit import Orbit


def blank_orbit(args: Namespace) -> Orbit:
    """Any state about the centre tells which model the flags mean."""
    r, v = [1, 0, 0] * u.km, [0, 0, 0] * u.km / u.s
    return Orbit.from_vectors(r, v, center=args.center or "EARTH")


def orbit_from_elements(args: Namespace, epoch: Time) -> Orbit:
    flags = given(args, "r", "v", *ELEMENTS.names)
    if len(flags) > 1 and (flags, args.frozen) != (["--sun-synchronous", "--frozen"], []):
        raise InputError(f"{flags[0]} and {flags[1]} both give the state. Give one of them.")
    frame, center = args.input_frame or "GCRF", args.center or "EARTH"
    blank = blank_orbit(args)
    with collect_warnings():  # they come again when the orbit is propagated
        model = model_from(args, blank)
    if numbers := args.elements or args.mean_elements:
        inc, raan, argp, anomaly = numbers[2:] * u.deg
        five = numbers[0] * u.km, numbers[1], inc, raan, argp
        if args.elements:
            orbit = Orbit.from_classical(
                *five, None, epoch, frame, mean_anomaly=anomaly, mu=model.mu, center=center
            )
        else:
            orbit = Orbit.from_mean_elements(
                *five, anomaly, epoch, frame, model=model, center=center
            )
        if args.input_frame is None:
            _name_the_equator(orbit)
        return orbit
    if args.input_frame is not None:
        raise InputError(f"{flags[0]} refers to the field's equator. Remove --input-frame.")
    if args.sun_synchronous is None:
        if len(args.frozen) not in (2, 3):
            raise InputError("--frozen takes ALTITUDE and INC, and RAAN if that is not 0.")
        inc, raan = [*args.frozen, 0.0][1:3] * u.deg
        return Orbit.frozen(args.frozen[0] * u.km, inc, raan, epoch, model=model, center=center)
    blank._state.body.require_earth("--sun-synchronous")
    try:
        altitude = number(args.sun_synchronous[0]) * u.km
    except InputError as error:
        raise InputError(f"--sun-synchronous: {error}") from None
    return Orbit.sun_synchronous(
        altitude,
        args.sun_synchronous[1],
        epoch,
        model=model,
        frozen=args.frozen == [],
    )


def own_plane(center: str) -> str | None:
    """The frame that elements about another body are usually quoted in."""
    frame = "ECLIPJ2000" if center == "SUN" else f"{center}_EQUATOR"
    return frame if frame in ALL_FRAMES else None


def _name_the_equator(orbit: Orbit) -> None:
    if frame := own_plane(orbit.center):
        inc = orbit.to_frame(frame).inc.to_value(u.deg)
        warn.assumed(
            f"The angles count from the Earth's equator (GCRF), so the inclination in {frame} is "
            f"{inc:.1f}°. If they count from that plane, add --input-frame {frame}."
        )
