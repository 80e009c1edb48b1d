"""The force model and the other settings of a propagation."""

from __future__ import annotations

from argparse import Namespace
from inspect import signature
from typing import Any

import orbitf
from orbitf._bodies.central_bodies import EARTH
from orbitf._cli.flags.declare import given, refuse
from orbitf._cli.flags.shared import AIR, FORCES, FULL_MODELS, ZONAL
from orbitf._cli.options.maneuvers import maneuvers_from
from orbitf._cli.options.zonal import ZONAL_FLAGS, constants_from, not_the_earth, zonal_model_from
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import default_model_for
from orbitf._orbit.orbit import Orbit

_DEFAULT_MODEL = "j2"
_FORCE_FLAGS = (*FORCES.names, *AIR.names)
_FLAGS_OF_MODEL = {**ZONAL_FLAGS, **dict.fromkeys(FULL_MODELS, _FORCE_FLAGS), "sgp4": ()}
_MODEL_FLAGS = (*ZONAL.names, *_FORCE_FLAGS)
_KEYWORD_OF = {  # where it is not the flag's own name
    **{f"no_{name}": name for name in ("sun", "moon", "srp")},
    **dict.fromkeys(("drag", "no_drag", *AIR.names, "empirical", "ecom", "force"), "forces"),
    "gravity_file": "field",
}


def model_from(args: Namespace, orbit: Orbit | None) -> Model:
    """The model that the flags describe. ``orbit`` supplies its centre and its spacecraft.

    The last one that is made is the one that --save-model writes.
    """
    own = None if orbit is None else orbit.model
    same = own and args.model == _name_of(own) and not given(args, *_MODEL_FLAGS)
    if own is not None and given(args, "fit_tle"):
        model = own
    elif own is not None and (args.model is None or same):
        model = _amended(args, own, orbit, "the input's model")
        changed = f", changed by {', '.join(given(args, *_MODEL_FLAGS))}" * (model is not own)
        warn.assumed(f"Using the model that the input carries, {own._summary}{changed}.")
    else:
        if own is not None:
            warn.unused("--model is given, so the one that the input carries is not used.")
        from_file = isinstance(args.model, Model)
        model = (
            _amended(args, args.model, orbit, "the file's model")
            if from_file
            else _named(args, orbit)
        )
    args.used_model = model
    return model


def _named(args: Namespace, orbit: Orbit | None) -> Model:
    name = args.model or _DEFAULT_MODEL
    _refuse_unused_flags(args, name)
    if name == "sgp4":
        return orbitf.SGP4(vars(args).get("sets_of", {}).get(orbit and orbit.object_id))
    if orbit is not None and not given(args, "model", *ZONAL.names):
        default_model_for(orbit.center, orbit.state_km)  # it warns where J2 alone will not do
    if name in ZONAL_FLAGS:
        return zonal_model_from(args, name, orbit)
    from orbitf._cli.options.forces import keywords_from

    body = EARTH if orbit is None else orbit._state.body
    if orbit is not None and not body.is_earth and (name == "earth" or body.mu is None):
        raise not_the_earth(body, orbit.mu_km3_s2 is not None)
    if name == "body" and body.is_earth:
        raise InputError("--model body is for another --center. Here use --model earth.")
    if not body.is_earth:
        _refuse_others(args, orbitf.BodyModel, f"the model about {body.name}")
        refuse(args, "{flag} is for the Earth's air. Remove it.", "drag", *AIR.names)
        keywords = keywords_from(args, orbit, {})
        keywords |= {"tides": bool(keywords["tides"])} if "tides" in keywords else {}
        build = orbitf.BodyModel.precise if name == "precise" else orbitf.BodyModel
        return build(body.name, **keywords)
    keywords = keywords_from(args, orbit)
    if name == "precise":
        return orbitf.EarthModel.precise(**keywords)
    return orbitf.EarthModel(**{"order": args.degree, **keywords})


def _amended(args: Namespace, model: Model, orbit: Orbit | None, whose: str) -> Model:
    if not given(args, *_MODEL_FLAGS):
        return model

    from orbitf._cli.options.forces import keywords_from

    _refuse_others(args, type(model), f"{whose}, {type(model).__name__}")
    return model.replace(**constants_from(args), **keywords_from(args, orbit, model._keywords()))


def _taken_by(kind: type) -> list[str]:
    keywords = signature(kind).parameters
    return [flag for flag in _MODEL_FLAGS if _KEYWORD_OF.get(flag, flag) in keywords]


def _refuse_others(args: Namespace, kind: type, model: str) -> None:
    taken = _taken_by(kind)
    unused = [flag for flag in _MODEL_FLAGS if flag not in taken]
    refuse(args, f"{{flag}} is not used by {model}. Remove it, or choose another --model.", *unused)


def of_two_sides(args: Namespace) -> list[Namespace]:
    """The flags for --model-a and --model-b. One that only the other model takes is left to it."""
    models = [args.model_a or args.model, args.model_b or args.model]
    taken = [_flags_of(model or _DEFAULT_MODEL) for model in models]
    return [
        Namespace(**vars(args) | dict.fromkeys(others - own) | {"model": model})
        for model, own, others in zip(models, taken, reversed(taken), strict=True)
    ]


def _flags_of(model: str | Model) -> set[str]:
    if isinstance(model, str):
        return {*_FLAGS_OF_MODEL[model], *["fit_tle"] * (model != "sgp4")}
    return {*_taken_by(type(model)), "fit_tle"}


def save(args: Namespace, path: str) -> None:
    if "used_model" in args:
        (orbitf.SGP4() if "sets_of" in args else args.used_model).save(path)  # sets are input
    else:
        warn.unused("No model was used, so --save-model has no effect.")


def _name_of(model: Model) -> str:
    """As --model has it."""
    return "precise" if model.subdaily else type(model).__name__.lower().removesuffix("model")


def _refuse_unused_flags(args: Namespace, name: str) -> None:
    for flag in _MODEL_FLAGS:
        if flag not in _FLAGS_OF_MODEL[name] and (spelt := given(args, flag)):
            takers = (model for model, flags in _FLAGS_OF_MODEL.items() if flag in flags)
            users = " or ".join(model for model in takers if model != "body")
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
