"""The force model and the other settings of a propagation."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from orbitf._cli.flags.declare import given
from orbitf._cli.flags.shared import AIR, EARTH_MODELS, FORCES, ZONAL
from orbitf._cli.options.maneuvers import maneuvers_from
from orbitf._cli.options.zonal import ZONAL_FLAGS, not_the_earth, zonal_model_from
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit

_DEFAULT_MODEL = "j2"
_EARTH_FLAGS = (*FORCES.names, *AIR.names)
_FLAGS_OF_MODEL = {**ZONAL_FLAGS, **dict.fromkeys(EARTH_MODELS, _EARTH_FLAGS), "sgp4": ()}
_MODEL_FLAGS = (*ZONAL.names, *_EARTH_FLAGS)


def model_from(args: Namespace, orbit: Orbit | None) -> Model:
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
    if orbit is not None and not orbit._state.body.is_earth:
        raise not_the_earth(orbit._state.body, orbit.mu_km3_s2 is not None)
    from orbitf._cli.options.earth import earth_model_from

    return earth_model_from(args, orbit)


def _name_of(model: Model) -> str:
    """As --model has it."""
    return "precise" if model.subdaily else type(model).__name__.lower().removesuffix("model")


def _refuse_unused_flags(args: Namespace, name: str) -> None:
    for flag in _MODEL_FLAGS:
        if flag not in _FLAGS_OF_MODEL[name] and (spelt := given(args, flag)):
            users = " or ".join(model for model, flags in _FLAGS_OF_MODEL.items() if flag in flags)
            raise InputError(
                f"{spelt[0]} is not used by --model {name}{'' if args.model else ' (the default)'}."
                f" Remove it, or choose --model {users}."
            )


def fitted_if_asked(args: Namespace, orbits: list[Orbit]) -> list[Orbit]:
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


def fitted_member(args: Namespace, orbit: Orbit) -> Orbit:
    """One of many objects, which `fitted_if_asked` has left for now."""
    return orbit if orbit.tle is None or orbit.model else fitted_if_asked(args, [orbit])[0]


def settings_from(args: Namespace, orbit: Orbit) -> dict[str, Any]:
    """The keywords of ``Orbit.ephemeris`` that the flags set."""
    return {
        "model": model_from(args, orbit),
        "tol": args.tol,
        "maneuvers": maneuvers_from(args, orbit),
        "M": args.M,
        "d": args.d,
        "progress": not args.quiet,
    }
