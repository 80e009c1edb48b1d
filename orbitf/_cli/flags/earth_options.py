"""Flags for the forces of the models ``earth`` and ``precise``."""

from __future__ import annotations

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from orbitf._cli.flags.drag_options import DRAG_FLAGS, add_drag_options, drag_from
from orbitf._cli.flags.values import BadValue, date, number
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._models.earth_model import EarthModel
    from orbitf._models.force import Force
    from orbitf._orbit.orbit import Orbit

EARTH_MODELS = ("earth", "precise")
_TIDES: dict[str, bool | str] = {"none": False, "solid": "solid", "ocean": True, "full": "full"}
_SWITCHES = {
    "relativity": "Schwarzschild, Lense-Thirring and de Sitter (default: on for precise)",
    "planets": "Venus and Jupiter (default: on for precise)",
    "subdaily": "the full Earth orientation, also for ITRF in and out (default: on for precise)",
    "moon_shadow": "the Moon hides the Sun (default: on for precise)",
    "albedo": "the Earth's light and heat, on the area of --srp",
    "time_variable": "the field follows the date (default: on for precise with a --gravity-file)",
}
_FORCES = ("Empirical", "ECOM", "EarthRadiation", "SolidTides", "OceanTides", "Relativity")
EARTH_FLAGS = (
    *("degree", "order", "srp", "no_srp", "drag", "no_drag", *DRAG_FLAGS),
    *("no_sun", "no_moon", "gravity_file", "field_epoch", "kernel", "tides"),
    *(*_SWITCHES, "empirical", "ecom", "force"),
)
_LARGE_ACCELERATION_M_S2 = 1e-3  # a hundred times the drag at 300 km
_LARGE_AREA_TO_MASS = 1.0
FROM_FILE = object()  # --srp or --drag without a value

Settings = dict[str, float | int | bool | str]


def add_earth_options(parser: argparse.ArgumentParser) -> None:
    """Every default is None, so that a flag which was given can be told from one that was not."""
    add = parser.add_argument_group("forces of --model earth and --model precise").add_argument
    add("--no-sun", action="store_true", default=None, help="leave out the Sun's gravity")
    add("--no-moon", action="store_true", default=None, help="leave out the Moon's gravity")
    ratio: dict[str, Any] = {
        "type": number,
        "nargs": "?",
        "const": FROM_FILE,
        "metavar": "M2_PER_KG",
    }
    add("--srp", **ratio, help="radiation pressure: Cr*A/m (default: the OPM's, or none)")
    add("--drag", **ratio, help="drag: Cd*A/m (default: the OPM's, or none)")
    add(
        "--no-srp", action="store_true", default=None, help="leave out the OPM's radiation pressure"
    )
    add("--no-drag", action="store_true", default=None, help="leave out the OPM's drag")
    add("--gravity-file", metavar="FILE", help="an ICGEM field in place of EGM2008")
    add(
        "--field-epoch",
        metavar="DATE",
        help="when the terms of --gravity-file are taken (earth; default: the epoch)",
    )
    add("--kernel", metavar="FILE", help="a JPL .bsp kernel for the Sun and Moon, or DE421")
    add(
        "--tides",
        type=str.lower,
        choices=list(_TIDES),
        nargs="?",
        const="ocean",
        help="solid; with the main ocean tides (precise, or no value); or also the minor ones",
    )
    for name, text in _SWITCHES.items():
        add(f"--{name.replace('_', '-')}", action=argparse.BooleanOptionalAction, help=text)
    terms: dict[str, Any] = {"type": _settings, "metavar": "TERM=M_S2,..."}
    add("--empirical", **terms, help="accelerations in RTN, such as along_track=-2e-9")
    add("--ecom", **terms, help="ECOM radiation pressure, such as d0=-1e-7,y0=5e-10")
    add(
        "--force",
        type=_named_force,
        action="append",
        metavar="NAME[:KEY=VALUE,...]",
        help=f"a force with settings of its own, such as OceanTides:degree=8: {', '.join(_FORCES)}",
    )
    add_drag_options(parser)


def earth_model_from(args: argparse.Namespace, orbit: Orbit | None) -> EarthModel:
    """What was not typed is left to the model's own defaults."""
    from orbitf._models.earth_model import EarthModel

    typed = {name: getattr(args, name) for name in ("degree", "order", "kernel", *_SWITCHES)}
    typed |= {"tides": _TIDES.get(args.tides), "field": args.gravity_file}
    settings = {name: value for name, value in typed.items() if value is not None}
    settings |= {"sun": not args.no_sun, "moon": not args.no_moon, "drag": _drag(args, orbit)}
    craft = orbit.spacecraft if orbit is not None else None
    settings["srp"] = _area_to_mass(args, "srp", "Cr*A/m", craft.srp if craft else None)
    settings |= {"field_epoch": _field_epoch(args, orbit), "forces": _forces(args)}
    if args.model == "precise":
        return EarthModel.precise(**settings)
    return EarthModel(**{"order": args.degree, **settings})


def _drag(args: argparse.Namespace, orbit: Orbit | None) -> Any:
    """A TLE's B* is only a rough Cd*A/m, so it is used on request alone."""
    import astropy.units as u

    craft = orbit.spacecraft if orbit is not None else None
    in_file = craft.ballistic if craft and (craft.drag_area is not None or args.drag) else None
    if in_file is None and args.drag is FROM_FILE and orbit is not None and orbit.tle is not None:
        warn.unused("B* is not above zero, so --drag adds no drag. Give Cd*A/m, as in --drag 0.01.")
        in_file = 0 * u.m**2 / u.kg
    return drag_from(args, _area_to_mass(args, "drag", "Cd*A/m", in_file))


def _area_to_mass(args: argparse.Namespace, flag: str, formula: str, in_file: Any) -> Any:
    import astropy.units as u

    value, unit = getattr(args, flag), u.m**2 / u.kg
    if getattr(args, f"no_{flag}"):
        if value is not None:
            raise InputError(f"--{flag} and --no-{flag} contradict each other. Give one of them.")
        return None
    if isinstance(value, float):
        if value >= _LARGE_AREA_TO_MASS:
            warn.suspect(
                f"--{flag} is {formula} in m^2/kg, about 0.01 for most satellites. Is {value:g} "
                "the coefficient alone? Then multiply it by the area over the mass."
            )
        return value * unit
    if in_file is None and value is FROM_FILE:
        raise InputError(
            f"--{flag} has no value, and the input does not give one mass, area and coefficient. "
            f"Give {formula} in m^2/kg, as in --{flag} 0.01."
        )
    if in_file is None or in_file.value == 0:
        return None
    warn.assumed(
        f"Using {formula} = {in_file.to_value(unit):.6g} m^2/kg from the input. "
        f"--{flag} sets another value, and --no-{flag} leaves the force out."
    )
    return in_file


def _field_epoch(args: argparse.Namespace, orbit: Orbit | None) -> Any:
    from orbitf._time.timescales import time_of

    if args.field_epoch is not None:
        if args.gravity_file is None:
            raise InputError("--field-epoch dates the terms of a --gravity-file. Give one.")
        scale = getattr(args, "time_scale", None) or (orbit.scale if orbit else "UTC")
        return time_of(date(args.field_epoch, scale, "--field-epoch"))
    follows = args.model == "precise" if args.time_variable is None else args.time_variable
    return orbit.epoch if args.gravity_file and orbit is not None and not follows else None


def _forces(args: argparse.Namespace) -> list[Force]:
    named = [("Empirical", args.empirical), ("ECOM", args.ecom), *(args.force or ())]
    return [_force(name, settings) for name, settings in named if settings is not None]


def _force(name: str, settings: Settings) -> Force:
    import orbitf

    kind = getattr(orbitf, name)
    fields = {field.name: field for field in dataclasses.fields(kind)}
    if unknown := settings.keys() - fields.keys():
        raise InputError(f"{name} has no setting {min(unknown)!r}, only: {', '.join(fields)}.")
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in settings:
            raise InputError(f"{name} needs a value, as in --force {name}:{key}=0.01.")
    force: Force = kind(**settings)
    for key in force.parameters if name in ("Empirical", "ECOM") else ():
        if abs(value := getattr(force, key)) > _LARGE_ACCELERATION_M_S2:
            warn.suspect(f"{key} is in m/s^2, and {value:g} m/s^2 is very large. Is it in nm/s^2?")
    return force


def _named_force(text: str) -> tuple[str, Settings]:
    typed, _, settings = text.partition(":")
    for name in _FORCES:
        if name.lower() == typed.strip().lower():
            return name, _settings(settings) if settings else {}
    raise BadValue(f"{typed!r} is not one of {', '.join(_FORCES)}.")


def _settings(text: str) -> Settings:
    settings: Settings = {}
    for item in text.split(","):
        key, _, value = (part.strip().lower() for part in item.partition("="))
        if not (key and value):
            raise BadValue(f"{item!r} is not of the form name=value.")
        if (key := key.replace("-", "_")) in settings:
            raise BadValue(f"{key} is given twice.")
        settings[key] = _value(value)
    return settings


def _value(text: str) -> float | int | bool | str:
    if text.isalpha():
        return {"true": True, "false": False}.get(text, text)
    return int(value) if (value := number(text)).is_integer() else value
