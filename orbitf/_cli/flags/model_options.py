"""Flags for the force model, the manoeuvres and the accuracy."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from orbitf._cli.flags.covariance_options import COVARIANCE_FLAGS
from orbitf._cli.flags.earth_options import (
    EARTH_FLAGS,
    EARTH_MODELS,
    add_earth_options,
    earth_model_from,
)
from orbitf._cli.flags.maneuver_options import MANEUVER_FLAGS, add_maneuver_options, maneuvers_from
from orbitf._cli.flags.values import given, number, positive_integer
from orbitf._cli.flags.zonal_options import (
    DEFAULT_ZONAL_DEGREE,
    ZONAL_FLAGS,
    add_zonal_options,
    not_the_earth,
    zonal_model_from,
)
from orbitf._errors import InputError, warn

if TYPE_CHECKING:
    from orbitf._models.model import Model
    from orbitf._orbit.orbit import Orbit

_DEFAULT_MODEL = "j2"
_FLAGS_OF_MODEL = {**ZONAL_FLAGS, **dict.fromkeys(EARTH_MODELS, EARTH_FLAGS), "sgp4": ()}
_MODEL_FLAGS = tuple(dict.fromkeys(flag for flags in _FLAGS_OF_MODEL.values() for flag in flags))
PROPAGATION_FLAGS = (
    "model",
    "fit_tle",
    *_MODEL_FLAGS,
    *MANEUVER_FLAGS,
    *COVARIANCE_FLAGS,
    "tol",
    "M",
    "d",
)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """Every default is None, so that a flag which was given can be told from one that was not."""
    group = parser.add_argument_group("force model")
    add = group.add_argument
    add("--model", type=str.lower, choices=list(_FLAGS_OF_MODEL), help="default: j2")
    add(
        "--fit-tle",
        action="store_true",
        default=None,
        help="start a TLE or OMM from the state with which the model best follows SGP4 for a day",
    )
    add_zonal_options(group)
    add(
        "--degree",
        type=int,
        metavar="N",
        help=f"degree of the Earth's field (zonal: {DEFAULT_ZONAL_DEGREE}; earth: 8; precise: 70)",
    )
    add("--order", type=int, metavar="N", help="order of the field (earth; default: the degree)")
    add_earth_options(parser)
    add_maneuver_options(parser)

    add = parser.add_argument_group("accuracy").add_argument
    add("--tol", type=number, help="relative position error per window (default: the model's)")
    add("-M", "--M", type=positive_integer, help="fix the nodes per revolution")
    add("-d", "--d", type=positive_integer, help="fix the Taylor degree")


def model_from(args: argparse.Namespace, orbit: Orbit | None) -> Model:
    """The model that the flags describe. ``orbit`` supplies its centre and its spacecraft."""
    if orbit is not None and orbit.model is not None:
        if given(args, "fit_tle"):
            return orbit.model
        if args.model in (None, _name_of(orbit.model)) and not given(args, *_MODEL_FLAGS):
            warn.assumed(f"Using the model that the input was fitted with, {orbit.model}.")
            return orbit.model
        warn.unused(
            "The flags set the model, so the one that the input was fitted with is not used."
        )
    name = args.model or _DEFAULT_MODEL
    _refuse_unused_flags(args, name)
    if name == "sgp4":
        from orbitf._sgp4.motion import SGP4

        return SGP4()
    if name in ZONAL_FLAGS:
        return zonal_model_from(args, name, orbit)
    if orbit is not None and not orbit.body.is_earth:
        raise not_the_earth(orbit.body, orbit.mu_km3_s2 is not None)
    return earth_model_from(args, orbit)


def _name_of(model: Model) -> str:
    """As --model has it."""
    return "precise" if model.subdaily else type(model).__name__.lower().removesuffix("model")


def _refuse_unused_flags(args: argparse.Namespace, name: str) -> None:
    for flag in _MODEL_FLAGS:
        if flag not in _FLAGS_OF_MODEL[name] and (spelt := given(args, flag)):
            users = " or ".join(model for model, flags in _FLAGS_OF_MODEL.items() if flag in flags)
            raise InputError(
                f"{spelt[0]} is not used by --model {name}{'' if args.model else ' (the default)'}."
                f" Remove it, or choose --model {users}."
            )


def fitted_if_asked(args: argparse.Namespace, orbits: list[Orbit]) -> list[Orbit]:
    """With --fit-tle. The objects of a catalogue are fitted later, where they are propagated."""
    if not given(args, "fit_tle"):
        return orbits
    if all(orbit.tle is None for orbit in orbits):
        raise InputError("--fit-tle is for a TLE or an OMM, and the input is neither. Remove it.")
    if args.model == "sgp4":
        raise InputError(
            "--fit-tle carries a TLE over to another model than sgp4. Give one of them."
        )
    if len(orbits) > 1:
        return orbits

    from orbitf._estimation.tle_start import fit_to_sgp4

    typed_drag = isinstance(args.drag, float)
    return [fit_to_sgp4(orbits[0], model_from(args, orbits[0]), drag=False if typed_drag else None)]


def settings_from(args: argparse.Namespace, orbit: Orbit) -> dict[str, Any]:
    """The keywords of ``Orbit.ephemeris`` that the flags set."""
    return {
        "model": model_from(args, orbit),
        "tol": args.tol,
        "maneuvers": maneuvers_from(args, orbit),
        "M": args.M,
        "d": args.d,
    }
