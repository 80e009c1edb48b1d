"""Flags that start from elements or from a design, in place of --r and --v."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from orbitf._cli.flags.model_options import model_from
from orbitf._cli.flags.values import BadValue, given, number
from orbitf._errors import InputError, collect_warnings

if TYPE_CHECKING:
    from astropy.time import Time

    from orbitf._orbit.orbit import Orbit

ELEMENT_FLAGS = ("elements", "mean_elements", "sun_synchronous", "frozen")
_SIX = ("A", "ECC", "INC", "RAAN", "ARGP", "M")


def add_element_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "start: elements, in km and degrees", "Mean elements are those of the model's zonal terms."
    ).add_argument
    add("--elements", nargs=6, type=number, metavar=_SIX, help="osculating; M is the mean anomaly")
    add("--mean-elements", nargs=6, type=number, metavar=_SIX, help="averaged over a revolution")
    add(
        "--sun-synchronous",
        nargs=2,
        metavar=("ALTITUDE", "HH:MM"),
        help="circular, with this mean solar time at the ascending node; --frozen may be added",
    )
    add(
        "--frozen",
        nargs="*",
        type=number,
        metavar="NUMBER",
        help="with a perigee that stands still: ALTITUDE INC [RAAN]",
    )


def orbit_from_elements(args: argparse.Namespace, epoch: Time) -> Orbit:
    import astropy.units as u

    from orbitf._orbit.orbit import Orbit

    flags = given(args, "r", "v", *ELEMENT_FLAGS)
    if len(flags) > 1 and (flags, args.frozen) != (["--sun-synchronous", "--frozen"], []):
        raise InputError(f"{flags[0]} and {flags[1]} both give the state. Give one of them.")
    frame, center = args.input_frame or "GCRF", args.center or "EARTH"
    labels: dict[str, Any] = {"name": args.name, "center": center}
    # Any state about that centre tells which model the flags mean.
    blank = Orbit.from_vectors([1, 0, 0] * u.km, [0, 0, 0] * u.km / u.s, center=center)
    with collect_warnings():  # they come again when the orbit is propagated
        model = model_from(args, blank)
    if numbers := args.elements or args.mean_elements:
        inc, raan, argp, anomaly = numbers[2:] * u.deg
        five = numbers[0] * u.km, numbers[1], inc, raan, argp
        if args.elements:
            return Orbit.from_classical(
                *five, None, epoch, frame, mean_anomaly=anomaly, mu=model.mu, **labels
            )
        return Orbit.from_mean_elements(*five, anomaly, epoch, frame, model=model, **labels)
    if args.input_frame is not None:
        raise InputError(f"{flags[0]} refers to the field's equator. Remove --input-frame.")
    if args.sun_synchronous is None:
        if len(args.frozen) not in (2, 3):
            raise InputError("--frozen takes ALTITUDE and INC, and RAAN if that is not 0.")
        inc, raan = [*args.frozen, 0.0][1:3] * u.deg
        return Orbit.frozen(args.frozen[0] * u.km, inc, raan, epoch, model=model, **labels)
    blank.body.require_earth("--sun-synchronous")
    try:
        altitude = number(args.sun_synchronous[0]) * u.km
    except BadValue as error:
        raise InputError(f"--sun-synchronous: {error}") from None
    return Orbit.sun_synchronous(
        altitude, args.sun_synchronous[1], epoch, model=model, frozen=args.frozen == [],
        name=args.name,
    )  # fmt: skip
