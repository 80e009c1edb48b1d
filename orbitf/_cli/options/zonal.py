"""The models ``twobody``, ``j2`` and ``zonal``, about the Earth or another body."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import astropy.units as u

from orbitf._bodies.central_bodies import EARTH, Body
from orbitf._cli.flags.declare import given, only_one
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import J2, TwoBody, Zonal
from orbitf._orbit.orbit import Orbit

DEFAULT_ZONAL_DEGREE = 6
_CONSTANTS = ("mu", "radius", "j2", "pole")
ZONAL_FLAGS = {
    "twobody": ("mu", "radius"),
    "j2": ("mu", "radius", "j2", "pole"),
    "zonal": ("mu", "radius", "j", "degree", "pole"),
}


def zonal_model_from(args: Namespace, name: str, orbit: Orbit | None) -> Model:
    values = {key: getattr(args, key) for key in _CONSTANTS}
    if orbit is not None and not orbit._state.body.is_earth:
        values = _completed(values, args, name, orbit)
    elif args.mu is not None:
        _check_it_is_the_earths(args.mu)
    constants = _with_units(values)
    if name != "zonal":
        return TwoBody(**constants) if name == "twobody" else J2(**constants)
    if args.j is not None:
        only_one(args, "j", "degree", why="both set the zonal terms")
        return Zonal(args.j, **constants)
    if clash := given(args, "mu", "radius"):
        raise InputError(
            f"{clash[0]} does not go with the Earth's zonal terms, which have their own constants. "
            "Give the terms too, with --j."
        )
    return Zonal.earth(DEFAULT_ZONAL_DEGREE if args.degree is None else args.degree, **constants)


def constants_from(args: Namespace) -> dict[str, Any]:
    """The keywords with which the flags amend a model."""
    return _with_units({key: getattr(args, key) for key in (*_CONSTANTS, "j")})


def _with_units(values: dict[str, Any]) -> dict[str, Any]:
    units = {"mu": u.km**3 / u.s**2, "radius": u.km}
    if isinstance(values["pole"], list) and len(values["pole"]) == 2:
        units["pole"] = u.deg
    return {k: x * units[k] if k in units else x for k, x in values.items() if x is not None}


def _check_it_is_the_earths(mu: float) -> None:
    if mu > 0 and not (EARTH.has_mu(mu) or EARTH.has_mu(mu / 1e9)):
        warn.suspect(
            f"--mu {mu:.9g} is another body's, but the output names the Earth as centre. Name the "
            "body with --center, or in INPUT."
        )


def _completed(typed: dict[str, Any], args: Namespace, name: str, orbit: Orbit) -> dict[str, Any]:
    """The body's own constants and pole stand in, unless the user has given every constant."""
    body, values = orbit._state.body, dict(typed)
    mu_is_given = typed["mu"] is not None or orbit.mu_km3_s2 != body.mu
    if typed["mu"] is None:
        values["mu"] = orbit.mu_km3_s2
    needed = {"twobody": (), "j2": ("radius", "j2"), "zonal": ("radius", "j")}[name]
    if mu_is_given and len(given(args, *needed)) == len(needed):
        return values
    if body.mu is None or (name == "zonal" and args.j is None):
        raise not_the_earth(body, values["mu"] is not None)
    own = {"radius": body.radius, "j2": body.j2, "pole": body.name}
    return values | {
        key: own[key] for key in own if key in ZONAL_FLAGS[name] and typed[key] is None
    }


def not_the_earth(body: Body, has_mu: bool) -> InputError:
    mu = "" if has_mu else " --mu"
    choices = "--model body or precise, --model j2 (the default), twobody, or --model zonal --j"
    if body.mu is None:
        choices = (
            f"--model twobody{mu}, or --model j2{mu} --radius --j2, "
            f"or --model zonal{mu} --radius --j"
        )
    return InputError(
        f"The centre is {body.name}, so the Earth's constants do not apply. Give that body's: "
        f"{choices}."
    )
