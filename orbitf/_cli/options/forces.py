"""From the flags for forces to the keywords of a model: a new one, or one that they amend."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import astropy.units as u

import orbitf
from orbitf._cli.flags.declare import given, only_one, refuse
from orbitf._cli.flags.shared import AIR, FROM_FILE, SWITCHES
from orbitf._cli.flags.values import Settings, date
from orbitf._errors import InputError, warn
from orbitf._models.air.atmospheres import ConstantWeather
from orbitf._models.force import Force
from orbitf._models.forces.drag import AirDrag, ExponentialDrag, MSISDrag
from orbitf._orbit.orbit import Orbit
from orbitf._time.timescales import time_of

Keywords = dict[str, Any]
_TIDES: dict[str, bool | str] = {"none": False, "solid": "solid", "ocean": True, "full": "full"}
_LARGE_ACCELERATION_M_S2 = 1e-3  # a hundred times the drag at 300 km
_LARGE_AREA_TO_MASS = 1.0
_MSIS_VERSIONS: dict[str, Any] = {"msis": "00", "msis2.0": "2.0", "msis2.1": "2.1"}


def keywords_from(args: Namespace, orbit: Orbit | None, old: Keywords | None = None) -> Keywords:
    """What the flags set. ``old`` has the keywords of the model that they amend, if any.

    Only a new model takes drag and radiation pressure from the input without being asked.
    """
    names = ("degree", "order", "kernel", *(name.replace("-", "_") for name in SWITCHES))
    typed = {name: getattr(args, name) for name in names}
    typed |= {"tides": _TIDES.get(args.tides), "field": args.gravity_file}
    typed |= {name: False for name in ("sun", "moon") if given(args, f"no_{name}")}
    keywords = {name: value for name, value in typed.items() if value is not None}
    keywords |= _field_date(args, orbit, old or {})
    craft = orbit.spacecraft if orbit is not None else None
    if old is None or given(args, "srp", "no_srp"):
        keywords["srp"] = _area_to_mass(args, "srp", "Cr*A/m", craft.srp if craft else None)
    forces = _forces(args, (old or {}).get("forces", ()))
    if old is None or given(args, "drag", "no_drag", *AIR.names):
        before = [(old or {}).get("drag"), *forces]
        drag = _drag(args, orbit, next((f for f in before if isinstance(f, AirDrag)), None), old)
        forces = [force for force in forces if not isinstance(force, AirDrag)]
        if old is None or "drag" in old:
            keywords["drag"] = drag
        elif drag is not None:
            forces.append(drag)
    return keywords | {"forces": forces}


def _drag(
    args: Namespace, orbit: Orbit | None, before: AirDrag | None, old: Keywords | None
) -> AirDrag | None:
    ballistic = _ballistic(args, orbit) if old is None or given(args, "drag", "no_drag") else None
    if ballistic is None and (before is None or given(args, "drag", "no_drag")):
        refuse(args, "{flag} has no effect without drag. Give Cd*A/m: --drag 0.01.", *AIR.names)
        return None
    precise = args.model == "precise" if old is None else old.get("subdaily")
    drag = before or (MSISDrag if precise else ExponentialDrag)(ballistic)
    if ballistic is not None:
        drag = drag._with(drag=float(ballistic.to_value(u.m**2 / u.kg)), _dates=())
    if not given(args, *AIR.names):
        return drag
    if args.atmosphere == "exponential":
        refuse(args, "The exponential atmosphere has no use for {flag}. Give one.", *AIR.names[1:])
        return drag._with(atmosphere=None)
    typed: Keywords = {"weather": _weather(args), "version": _MSIS_VERSIONS.get(args.atmosphere)}
    typed = {
        key: value for key, value in (typed | {"ap": args.ap_mode}).items() if value is not None
    }
    if isinstance(drag, MSISDrag):
        return drag._amended(**typed)
    if before is not None and args.atmosphere is None:
        flag = given(args, *AIR.names)[0]
        warn.assumed(f"{flag} is for NRLMSISE-00, which takes the place of the model's atmosphere.")
    return drag._with(atmosphere=MSISDrag(0 * u.m**2 / u.kg, **typed).atmosphere)


def _ballistic(args: Namespace, orbit: Orbit | None) -> Any:
    """A TLE's B* is only a rough Cd*A/m, so it is used on request alone."""
    craft = orbit.spacecraft if orbit is not None else None
    in_file = craft.ballistic if craft and (craft.drag_area is not None or args.drag) else None
    if in_file is None and args.drag is FROM_FILE and orbit is not None and orbit.tle is not None:
        warn.unused("B* is not above zero, so --drag adds no drag. Give Cd*A/m, as in --drag 0.01.")
        in_file = 0 * u.m**2 / u.kg
    return _area_to_mass(args, "drag", "Cd*A/m", in_file)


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


def _field_date(args: Namespace, orbit: Orbit | None, old: Keywords) -> Keywords:
    """The terms of a field's file follow the date, or are taken at one."""
    if args.field_epoch is not None:
        if args.gravity_file is None and old.get("field") is None:
            raise InputError("--field-epoch dates the terms of a --gravity-file. Give one.")
        scale = getattr(args, "time_scale", None) or (orbit.scale if orbit else "UTC")
        fixed = {"time_variable": False} if old and args.time_variable is None else {}
        return {"field_epoch": time_of(date(args.field_epoch, scale, "--field-epoch")), **fixed}
    usual = args.model == "precise" or old.get("time_variable")
    if usual if args.time_variable is None else args.time_variable:
        return {"field_epoch": None} if old.get("field_epoch") is not None else {}
    dated = args.gravity_file and orbit is not None and orbit.center == "EARTH"
    return {"field_epoch": orbit.epoch} if orbit and dated else {}


def _forces(args: Namespace, before: Sequence[Any]) -> list[Any]:
    """A flag for a force that the model has amends that force."""
    forces = list(before)
    named = [("Empirical", args.empirical), ("ECOM", args.ecom), *(args.force or ())]
    for name, settings in (pair for pair in named if pair[1] is not None):
        kind = getattr(orbitf, name)
        place = next((k for k, force in enumerate(before) if type(force) is kind), len(forces))
        forces[place : place + 1] = [_force(kind, settings, *forces[place : place + 1])]
    return forces


def _force(kind: type, settings: Settings, before: Any = None) -> Force:
    name = kind.__name__
    fields = {field.name: field for field in dataclasses.fields(kind)}
    if unknown := settings.keys() - fields.keys():
        raise InputError(f"{name} has no setting {min(unknown)!r}, only: {', '.join(fields)}.")
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in settings and before is None:
            raise InputError(f"{name} needs a value, as in --force {name}:{key}=0.01.")
    force: Force = kind(**settings) if before is None else dataclasses.replace(before, **settings)
    for key in force.parameters if name in ("Empirical", "ECOM") else ():
        if abs(value := getattr(force, key)) > _LARGE_ACCELERATION_M_S2:
            warn.suspect(f"{key} is in m/s^2, and {value:g} m/s^2 is very large. Is it in nm/s^2?")
    return force
