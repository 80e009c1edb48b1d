"""Whether an orbit, a model and a tolerance go together, and what of the orbit would go unused."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from orbitf._arguments import pure_number
from orbitf._bodies.central_bodies import EARTH_HILL_RADIUS, EARTH_MU, Body
from orbitf._errors import InputError, warn
from orbitf._frames.frames import check_frame
from orbitf._models.equations import dynamics_of
from orbitf._models.force import Force, FunctionForce
from orbitf._models.masses import given_mass, has_coefficient_of, reference_mass
from orbitf._models.model import Model
from orbitf._series.tape import trace
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import State

FINEST_TOL = 1e-16
LOOSEST_TOL = 1e-3
# The Earth's μ in EGM2008, WGS 84 and J2() agree to this, which is about 2 m a day in low orbit.
_SAME_MU = 2e-9
_SAME_MASS = 0.01  # a mass as it is typed
_SAME_COEFFICIENT = 1e-6  # as typed with six digits
NEGLIGIBLE_OBLATENESS = 1e-9  # J2 (R/r)²: the Sun's, at a planet's distance, is far less
SPACECRAFT_TOPICS = ("drag", "srp")  # of the warnings that a spacecraft's numbers are not used
_FORCE_NAMES = {"drag": ("drag", "Cd*A/m"), "srp": ("radiation pressure", "Cr*A/m")}


def check_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, type) and issubclass(model, Model):
        raise InputError(f"The model {model.__name__} is a class. Call it: {model.__name__}().")
    raise InputError(
        f"model must be a model such as orbitf.J2() or orbitf.EarthModel(), not {model!r}."
    )


def tolerance_of(model: Model, tol: float | None) -> float:
    if tol is None:
        return model.default_tol
    return checked_tolerance(tol, FINEST_TOL, "double precision", " Try dps=.")


def checked_tolerance(tol: float, finest: float, precision: str, remedy: str = "") -> float:
    if getattr(getattr(tol, "unit", None), "physical_type", None) == "length":
        raise InputError(f"tol is a relative error such as 1e-12, not a length such as {tol}.")
    tolerance = pure_number(tol, "tol")
    if not 0 < tolerance <= LOOSEST_TOL:
        raise InputError(f"tol is a relative error above 0 and up to {LOOSEST_TOL}, not {tol}.")
    if tolerance < finest:
        warn.inaccurate(f"tol={tolerance:g} is beyond {precision}, so {finest:g} is used.{remedy}")
    return max(tolerance, finest)


def centred(start: State, model: Model) -> State:
    """A state is about the Earth by default. A zonal model of another known body says otherwise."""
    body = model.body
    if start.center != "EARTH" or body.is_earth or not body.mu or model._environment.tdb:
        return start
    check_frame(start.frame, body.name)
    warn.assumed(
        f"The model is that of {body.title}, so the state is taken to count from there, and not "
        f'from the Earth. To say so, give it center="{body.name}".'
    )
    own = start.mu_km3_s2
    return replace(start, center=body.name, mu_km3_s2=body.mu if own == EARTH_MU else own)


def check_start(orbit: State, model: Model) -> None:
    """Refuse a state that is not meant for this body, and name what the model leaves unused."""
    state = orbit.gcrf_km.tolist()
    if orbit.center != "EARTH" or not orbit.mu_km3_s2 == model.mu_km3_s2 == EARTH_MU:
        check_center(orbit.body, orbit.mu_km3_s2, model, math.hypot(*state[:3]))
    check_state(state, model)
    if model._forces and orbit.is_continued:
        _warn_of_restarted_clock(model)
    if orbit.spacecraft is not None:
        _warn_of_continuation(orbit, model)
        fitted = model.parameters if model is orbit.model else ()  # a fit supersedes the numbers
        warn_of_unused([orbit.spacecraft], model, [n for n in _FORCE_NAMES if n not in fitted])


def check_center(center: Body, mu: float | None, model: Model, distance: float) -> None:
    """``mu`` is the orbit's. An orbit is about the Earth by default, whatever moves it."""
    if model._environment.tdb and center != (body := model.body):
        raise InputError(
            f"The orbit is about {center.name}, but the model about {body.name}. If the state "
            f'counts from there, give it center="{body.name}" (--center); if not, move it with '
            f'orbit.about("{body.name}").'
        )
    own = model.mu_km3_s2
    if not center.is_earth and model.body.is_earth:
        ready = f'J2.of("{center.name}"), or ' if center.mu else ""
        raise InputError(
            f"The orbit is about {center.name}, but the model has the Earth's constants. Give "
            f"that body's own, as in {ready}J2(mu=..., radius=..., j2=...) or with --mu, --radius "
            "and --j2."
        )
    given = mu != center.mu
    if mu is not None and not is_same_mu(mu, own):
        if given:
            warn.model(
                f"The orbit has mu = {mu:.12g} km3/s2, but it moves by the model's, {own:.12g} "
                "km3/s2. To use the orbit's, give the model mu=orbit.mu (--mu)."
            )
        elif not (center.is_earth or center.has_mu(own)):
            warn.suspect(
                f"The orbit is about {center.name}, whose mu is {mu:.12g} km3/s2, but it moves by "
                f"the model's, {own:.12g} km3/s2. Check the centre and the model."
            )
    if model._assumes_pole:
        _warn_of_assumed_pole(model.body if center.is_earth else center, model, distance)


def _warn_of_assumed_pole(body: Body, model: Model, distance: float) -> None:
    made_up = body.mu is None and body == model.body  # such as a problem without dimensions
    if made_up or abs(model._zonals[0]) * (model.radius_km / distance) ** 2 < NEGLIGIBLE_OBLATENESS:
        return
    own = f'pole="{body.name}" (--pole {body.name})' if body.pole else "pole= (--pole RA,DEC)"
    warn.assumed(
        f"The field of {body.name} is taken to be symmetric about the z axis of the frame, which "
        f'in GCRF is the pole of the Earth. Give its own with {own}, or pole="z" if the state is '
        "given relative to its equator."
    )


def check_state(state: list[float], model: Model) -> None:
    """Refuse a state that is underground, or not in the units that it claims."""
    x, y, z, vx, vy, vz = state
    r, v = math.hypot(x, y, z), math.hypot(vx, vy, vz)
    if r < model.radius_km:
        raise InputError(
            f"The orbit starts underground: {r:.7g} km from the centre, where the surface is at "
            f"{model.radius_km:.7g} km. Give the position from the centre, not an altitude; check "
            "that it is in km, not miles; and give the model the right body's constants."
        )
    if v * v * r > 50 * model.mu_km3_s2:
        _check_units(state, r, v, model)


def _check_units(state: list[float], r: float, v: float, model: Model) -> None:
    """For a state far above escape speed. A true flyby is slower, or passes near the body."""
    surface_escape = math.sqrt(2 * model.mu_km3_s2 / (model.radius_km or r / 1000))
    passes_by = math.hypot(*np.cross(state[:3], state[3:])) / v > 2 * EARTH_HILL_RADIUS
    if v > max(300.0, 20 * surface_escape):
        cause = f"A speed of {v:.7g} km/s at {r:.7g} km"
    elif model.body.is_earth and passes_by and v * v * r / 1000 < 2 * model.mu_km3_s2:
        cause = f"A distance of {r:.7g} km at {v:.7g} km/s"
    else:
        return
    raise InputError(
        f"{cause} is no orbit about this body: it looks like metres taken for km. Divide by 1000, "
        "or give the units as u.m and u.m / u.s."
    )


def _warn_of_continuation(start: State, model: Model) -> None:
    """Say what a model takes for granted about the mass that earlier burns have spent."""
    craft, now = start.spacecraft, start.mass_kg
    if craft is None or not now or model is start.model:
        return
    reference, given = reference_mass(craft, model), given_mass(model)
    if reference is None or craft._numbers.get("reference_mass", now) == now:
        return
    if given is not None and abs(given / reference - 1) > _SAME_MASS:
        warn.assumed(
            f"The drag was given for {given:.6g} kg, and the spacecraft has {now:.6g} kg after its "
            f"burns. Its Cd*A/m is taken to hold for {reference:.6g} kg."
        )
    elif given is None and reference != now and not has_coefficient_of(model, craft, reference):
        warn.assumed(
            f"The model's areas over mass are taken to be for the {reference:.6g} kg before the "
            f"burns, and are scaled by {reference / now:.4f} for today's {now:.6g} kg. If they are "
            "today's, give the drag its mass=, or the orbit a Spacecraft without reference_mass."
        )


def _warn_of_restarted_clock(model: Model) -> None:
    """For an orbit that a run has left. Only users' forces can read ``t``."""
    for force in model._force_list:
        is_foreign = isinstance(force, FunctionForce) or not force._is_built_in()
        if is_foreign and _reads_t(force, model):
            warn.suspect(
                f"The force {force._name} reads t, which starts again from 0 at this continued "
                "orbit's epoch. To tie it to a date, use orbitf.TimedForce(f, since=date), or "
                "environment.seconds_since(date) in a Force."
            )


def _reads_t(force: Force, model: Model) -> bool:
    equations = dynamics_of(model._zonal_field, [force], model._environment).equations
    formula, columns = equations.formula, 7 + equations.column_count
    assert formula is not None
    count = columns + len(equations.parameter_names)
    tape = trace(
        lambda x, _: formula(x[0], x[1:4], x[4:7], x[7:columns], x[columns:]), count, 0, True
    )
    return any(0 in slots for slots in (tape.operands, tape.outputs, tape.switches))


def warn_of_unused(
    crafts: Iterable[Spacecraft],
    model: Model,
    names: Iterable[str],
    remedy: str = "",
) -> None:
    """One warning for each force whose numbers some spacecraft has, and the model has not."""
    parameters, crafts = model.parameters, list(crafts)
    for name in names:
        causes = (_why_unused(craft, name, parameters) for craft in crafts)
        if cause := next(filter(None, causes), None):
            whose = " for example," if len(crafts) > 1 else ""
            unused = f"The spacecraft's numbers for {_FORCE_NAMES[name][0]} are not used:{whose}"
            warn.unused(f"{unused} {cause} {remedy or _REMEDIES[name]}", topic=name)


_REMEDIES = {
    "drag": "Give EarthModel(drag=...), or --model earth --drag.",
    "srp": "Give EarthModel(srp=...), or --model earth --srp.",
}


def _why_unused(craft: Spacecraft, name: str, parameters: dict[str, float]) -> str | None:
    numbers, in_model, formula = craft._numbers, parameters.get(name), _FORCE_NAMES[name][1]
    bstar = numbers.get("bstar") if name == "drag" else None
    area, own = numbers.get(f"{name}_area"), craft._coefficient(name, numbers.get("reference_mass"))
    if in_model is None:
        other_form = "drag[0]" if name == "drag" else "d0"  # piecewise, and ECOM
        if other_form in parameters or not (area or bstar):
            return None
        given = f"{formula} = {own:.6g} m^2/kg" if area and own else f"an area of {area} m^2"
        return f"it has {given if area else f'B* = {bstar:.6g}'}, but the model lacks that force."
    if not area or own is None or is_same_coefficient(in_model, own):
        return None
    if is_same_coefficient(in_model, craft._coefficient(name)):
        return None
    return f"it has {formula} = {own:.6g} m^2/kg, but the model has {in_model:.6g}."


def is_same_coefficient(one: float | None, other: float | None) -> bool:
    return bool(one and other and abs(one / other - 1) < _SAME_COEFFICIENT)


def is_same_mu(one: float | None, other: float) -> bool:
    return one is not None and abs(one / other - 1) <= _SAME_MU
