"""The models ``earth`` and ``precise``, from their flags."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from typing import Any

import astropy.units as u

import orbitf
from orbitf._cli.flags.declare import given, only_one, refuse
from orbitf._cli.flags.shared import AIR, FROM_FILE, SWITCHES
from orbitf._cli.flags.values import Settings, date
from orbitf._errors import InputError, warn
from orbitf._models.air.atmospheres import ConstantWeather
from orbitf._models.earth_model import EarthModel
from orbitf._models.force import Force
from orbitf._models.forces.drag import ExponentialDrag, MSISDrag
from orbitf._orbit.orbit import Orbit
from orbitf._time.timescales import time_of

_TIDES: dict[str, bool | str] = {"none": False, "solid": "solid", "ocean": True, "full": "full"}
_LARGE_ACCELERATION_M_S2 = 1e-3  # a hundred times the drag at 300 km
_LARGE_AREA_TO_MASS = 1.0
_MSIS_VERSIONS: dict[str, Any] = {"msis": "00", "msis2.0": "2.0", "msis2.1": "2.1"}


def earth_model_from(args: Namespace, orbit: Orbit | None) -> EarthModel:
    """What was not typed is left to the model's own defaults."""
    names = ("degree", "order", "kernel", *(name.replace("-", "_") for name in SWITCHES))
    typed = {name: getattr(args, name) for name in names}
    typed |= {"tides": _TIDES.get(args.tides), "field": args.gravity_file}
    settings = {name: value for name, value in typed.items() if value is not None}
    settings |= {"sun": not args.no_sun, "moon": not args.no_moon, "drag": _drag(args, orbit)}
    craft = orbit.spacecraft if orbit is not None else None
    settings["srp"] = _area_to_mass(args, "srp", "Cr*A/m", craft.srp if craft else None)
    settings |= {"field_epoch": _field_epoch(args, orbit), "forces": _forces(args)}
    if args.model == "precise":
        return EarthModel.precise(**settings)
    return EarthModel(**{"order": args.degree, **settings})


def _drag(args: Namespace, orbit: Orbit | None) -> Any:
    """A TLE's B* is only a rough Cd*A/m, so it is used on request alone."""
    craft = orbit.spacecraft if orbit is not None else None
    in_file = craft.ballistic if craft and (craft.drag_area is not None or args.drag) else None
    if in_file is None and args.drag is FROM_FILE and orbit is not None and orbit.tle is not None:
        warn.unused("B* is not above zero, so --drag adds no drag. Give Cd*A/m, as in --drag 0.01.")
        in_file = 0 * u.m**2 / u.kg
    if (ballistic := _area_to_mass(args, "drag", "Cd*A/m", in_file)) is None:
        refuse(args, "{flag} has no effect without drag. Give Cd*A/m: --drag 0.01.", *AIR.names)
        return None
    usual = "msis" if given(args, *AIR.names) or args.model == "precise" else "exponential"
    if version := _MSIS_VERSIONS.get(args.atmosphere or usual):
        return MSISDrag(ballistic, _weather(args), version=version, ap=args.ap_mode or "daily")
    refuse(args, "The exponential atmosphere has no use for {flag}. Give one.", *AIR.names[1:])
    return ExponentialDrag(ballistic)


def _weather(args: Namespace) -> str | ConstantWeather | None:
    if not (constants := given(args, "f107", "ap", "f107_mean")):
        return args.weather
    if args.weather is not None:
        raise InputError(f"--weather and {constants[0]} contradict each other. Give one of them.")
    if args.f107 is None or args.ap is None:
        raise InputError("Constant space weather needs both indices, as in --f107 150 --ap 15.")
    return ConstantWeather(args.f107, args.ap, args.f107_mean)


def _area_to_mass(args: Namespace, flag: str, formula: str, in_file: Any) -> Any:

    value, unit = getattr(args, flag), u.m**2 / u.kg
    only_one(args, flag, f"no_{flag}")
    if getattr(args, f"no_{flag}"):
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


def _field_epoch(args: Namespace, orbit: Orbit | None) -> Any:

    if args.field_epoch is not None:
        if args.gravity_file is None:
            raise InputError("--field-epoch dates the terms of a --gravity-file. Give one.")
        scale = getattr(args, "time_scale", None) or (orbit.scale if orbit else "UTC")
        return time_of(date(args.field_epoch, scale, "--field-epoch"))
    follows = args.model == "precise" if args.time_variable is None else args.time_variable
    return orbit.epoch if args.gravity_file and orbit is not None and not follows else None


def _forces(args: Namespace) -> list[Force]:
    named = [("Empirical", args.empirical), ("ECOM", args.ecom), *(args.force or ())]
    return [_force(name, settings) for name, settings in named if settings is not None]


def _force(name: str, settings: Settings) -> Force:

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
