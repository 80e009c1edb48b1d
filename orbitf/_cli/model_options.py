"""Flags for the force model, the manoeuvres and the accuracy."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from orbitf._cli.earth_options import EARTH_FLAGS, EARTH_MODELS, add_earth_options, earth_model_from
from orbitf._cli.values import BadValue, duration, exact_duration, number, offset, positive_integer
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._models.model import Model
    from orbitf._orbit.orbit import Orbit

_DEFAULT_MODEL = "j2"
_DEFAULT_ZONAL_DEGREE = 6
_FLAGS_OF_MODEL = {
    "twobody": ("mu", "radius"),
    "j2": ("mu", "radius", "j2", "pole"),
    "zonal": ("mu", "radius", "j", "degree", "pole"),
    **dict.fromkeys(EARTH_MODELS, EARTH_FLAGS),
}
_MODEL_FLAGS = tuple(dict.fromkeys(flag for flags in _FLAGS_OF_MODEL.values() for flag in flags))
PROPAGATION_FLAGS = ("model", *_MODEL_FLAGS, "impulse", "burn", "no_maneuvers", "tol", "M", "d")
# Beyond these a value is more likely in the wrong unit, or a bare coefficient, than meant.
_LARGE_IMPULSE_KM_S = 3.5
_LARGE_ACCELERATION_KM_S2 = 0.05


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """Every default is None, so that a flag which was given can be told from one that was not."""
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add = parser.add_argument_group("force model").add_argument
    add("--model", type=str.lower, choices=list(_FLAGS_OF_MODEL), help="default: j2")
    add("--mu", type=number, metavar="KM3_S2", help="gravitational parameter (not for earth)")
    add("--radius", type=number, metavar="KM", help="equatorial radius (not for earth)")
    add("--j2", type=number, help="J2 (j2)")
    add("--j", type=number, nargs="+", metavar="JN", help="J2 J3 ... (zonal)")
    add(
        "--pole",
        type=str.lower,
        choices=["z", "epoch"],
        help="axis of symmetry: z of GCRF (default), or the true pole at the epoch (j2, zonal)",
    )
    add(
        "--degree",
        type=int,
        metavar="N",
        help=f"degree of the Earth's field (zonal: {_DEFAULT_ZONAL_DEGREE}; earth: 8; precise: 70)",
    )
    add("--order", type=int, metavar="N", help="order of the field (earth; default: the degree)")
    add_earth_options(parser)

    add = parser.add_argument_group(
        "manoeuvres",
        "WHEN is a date, or a duration from the epoch. AXES is RTN, TNW or a frame.\n"
        "Repeat a flag for more. They add to those of an OPM.",
    ).add_argument
    add(
        "--impulse",
        nargs=5,
        action="append",
        metavar=("WHEN", "AXES", "DV1", "DV2", "DV3"),
        help="a change of velocity, km/s",
    )
    add(
        "--burn",
        nargs=6,
        action="append",
        metavar=("WHEN", "DURATION", "AXES", "A1", "A2", "A3"),
        help="a constant acceleration, km/s^2",
    )
    add("--no-maneuvers", **switch, help="ignore the manoeuvres in INPUT")

    add = parser.add_argument_group("accuracy").add_argument
    add("--tol", type=number, help="relative position error per window (default: the model's)")
    add("-M", "--M", type=positive_integer, help="fix the nodes per revolution")
    add("-d", "--d", type=positive_integer, help="fix the Taylor degree")


def given(args: argparse.Namespace, *names: str) -> list[str]:
    """Those of the flags that were on the command line, spelt as they are there."""
    typed = ((name, getattr(args, name, None)) for name in names)
    return [f"--{'no-' * (v is False)}{n.replace('_', '-')}" for n, v in typed if v is not None]


def model_from(args: argparse.Namespace, orbit: Orbit | None) -> Model:
    """The model that the flags describe. ``orbit`` supplies its centre and its spacecraft."""
    import astropy.units as u

    from orbitf._models.model import is_earth
    from orbitf._models.zonal import J2, TwoBody, Zonal

    name = args.model or _DEFAULT_MODEL
    _refuse_unused_flags(args, name)
    mu = args.mu
    if orbit is not None and orbit.center != "EARTH":
        if mu is None and orbit.mu is not None:
            mu = orbit.mu.to_value(u.km**3 / u.s**2)
        _require_constants(args, name, orbit.center, mu)
    elif mu is not None and mu > 0 and not (is_earth(mu) or is_earth(mu / 1e9)):
        warn(
            f"--mu {mu:.9g} is another body's, but the output names the Earth as centre. Name the "
            "body with --center, or in INPUT."
        )
    if name in EARTH_MODELS:
        return earth_model_from(args, orbit)

    constants: dict[str, Any] = {key: getattr(args, key) for key in ("j2", "pole")}
    constants["mu"] = None if mu is None else mu * u.km**3 / u.s**2
    constants["radius"] = None if args.radius is None else args.radius * u.km
    constants = {key: value for key, value in constants.items() if value is not None}
    if name != "zonal":
        return TwoBody(**constants) if name == "twobody" else J2(**constants)
    if args.j is not None:
        if args.degree is not None:
            raise InputError("--j and --degree both set the zonal terms. Give one of them.")
        return Zonal(args.j, **constants)
    if clash := given(args, "mu", "radius"):
        raise InputError(
            f"{clash[0]} does not go with the Earth's zonal terms, which have their own constants. "
            "Give the terms too, with --j."
        )
    return Zonal.earth(_DEFAULT_ZONAL_DEGREE if args.degree is None else args.degree, **constants)


def _refuse_unused_flags(args: argparse.Namespace, name: str) -> None:
    for flag in _MODEL_FLAGS:
        if flag not in _FLAGS_OF_MODEL[name] and (spelt := given(args, flag)):
            users = " or ".join(model for model, flags in _FLAGS_OF_MODEL.items() if flag in flags)
            raise InputError(
                f"{spelt[0]} is not used by --model {name}{'' if args.model else ' (the default)'}."
                f" Remove it, or choose --model {users}."
            )


def _require_constants(args: argparse.Namespace, name: str, center: str, mu: float | None) -> None:
    needed = {"twobody": (), "j2": ("radius", "j2"), "zonal": ("radius", "j")}
    if name in EARTH_MODELS or mu is None or len(given(args, *needed[name])) < len(needed[name]):
        also_mu = " --mu" if mu is None else ""
        raise InputError(
            f"The centre is {center}, so the Earth's constants do not apply. Give that body's: "
            f"--model twobody{also_mu}, or --model j2{also_mu} --radius --j2, "
            f"or --model zonal{also_mu} --radius --j."
        )


def maneuvers_from(args: argparse.Namespace, orbit: Orbit) -> tuple[Any, ...]:
    """The input's manoeuvres, unless they are ignored, and those of the flags."""
    kept = () if args.no_maneuvers else tuple(orbit.maneuvers)
    if not (args.impulse or args.burn):
        return kept

    import astropy.units as u

    from orbitf._orbit.maneuvers import FiniteBurn, Impulse

    def when(text: str, flag: str) -> Any:
        return float(offset(text, orbit.jd_tt, args.time_scale or orbit.scale, flag)) * u.s

    try:
        impulses = [
            Impulse(when(time, "--impulse"), [number(x) for x in dv] * u.km / u.s, axes.upper())
            for time, axes, *dv in args.impulse or ()
        ]
        burns = [
            FiniteBurn(
                when(time, "--burn"),
                duration(length) * u.s,
                [number(x) for x in acceleration] * u.km / u.s**2,
                axes.upper(),
            )
            for time, length, axes, *acceleration in args.burn or ()
        ]
    except BadValue as error:
        raise InputError(
            f"{error} The forms are --impulse WHEN AXES DV1 DV2 DV3 and "
            "--burn WHEN DURATION AXES A1 A2 A3."
        ) from None
    for impulse in impulses:
        if (size := math.hypot(*impulse.dv.value)) > _LARGE_IMPULSE_KM_S:
            warn(f"--impulse is in km/s, and {size:g} km/s is very large. Is it in m/s?")
    for burn in burns:
        if (size := math.hypot(*burn.acceleration.value)) > _LARGE_ACCELERATION_KM_S2:
            warn(f"--burn is in km/s^2, and {size:g} km/s^2 is very large. Is it in m/s^2?")
    return (*kept, *impulses, *burns)


def say_unreached(args: argparse.Namespace, orbit: Orbit, first: Fraction, last: Fraction) -> None:
    """Name each typed manoeuvre that the motion from ``first`` to ``last`` never meets."""
    typed = [("--impulse", when, "0s") for when, *_ in args.impulse or ()]
    typed += [("--burn", when, length) for when, length, *_ in args.burn or ()]
    for flag, when, length in typed:
        start = offset(when, orbit.jd_tt, args.time_scale or orbit.scale, flag)
        with suppress(BadValue):  # maneuvers_from refuses it, with the flag's form
            if start > last or start + abs(exact_duration(length)) < first:
                warn(f"{flag} {when} lies outside the span, so it changes none of these states.")


def settings_from(args: argparse.Namespace, orbit: Orbit) -> dict[str, Any]:
    """The keywords of ``Orbit.ephemeris`` that the flags set."""
    return {
        "model": model_from(args, orbit),
        "tol": args.tol,
        "maneuvers": maneuvers_from(args, orbit),
        "M": args.M,
        "d": args.d,
    }
