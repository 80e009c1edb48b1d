"""The forces that an orbit brings with it: from a fit, its spacecraft, or the B* of its TLE."""

from __future__ import annotations

import math
from dataclasses import replace

import astropy.units as u
import numpy as np

from orbitf._errors import InputError, collect_warnings, warn
from orbitf._lifetime import variants
from orbitf._mean.flow import elements
from orbitf._mean.flow.stretch import Stretch
from orbitf._mean.run.propagator import plan_for
from orbitf._mean.run.walk import Walk
from orbitf._models.earth_model import EarthModel
from orbitf._models.forces.drag import AirDrag, MSISDrag, drag_of
from orbitf._models.forces.empirical import Empirical
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.model import Model
from orbitf._state.elements import elements_of
from orbitf._state.spacecraft import BALLISTIC_PER_BSTAR
from orbitf._state.state import State
from orbitf._time.chebyshev import DAY
from orbitf._trajectory.motion import Request

_TYPICAL = 0.01  # m²/kg
_USUAL = (0.002, 2.0)  # m²/kg, from a dense sphere to a scrap of foil
# km, of a round and of an eccentric orbit. Above it B* holds the fit's errors, or a placeholder.
_HIGHEST_PERIGEE = (1200.0, 400.0)
_FITTED_DAYS = 4.0  # before its epoch, over which a TLE is about fitted
_HOW = (
    "Give Cd*A/m, as in EarthModel(drag=MSISDrag(0.01 * u.m**2 / u.kg)) or --drag 0.01; or give "
    "--area and --mass."
)


def own_model(start: State) -> Model:
    """For a lifetime that is given none. A Cd·A/m of 0 stands for that of `with_own_drag`.

    Of a fit it keeps what is known of the satellite. The finer field and the tides of a precise
    model cost five times as much and move a life by less than 1%.
    """
    fit, per_kg = start.model, u.m**2 / u.kg
    if fit is not None and not start.body.is_earth:
        return fit
    start.body.require_earth("A lifetime without a model")
    drag: AirDrag = MSISDrag(0 * per_kg)
    srp = start.spacecraft.srp if start.spacecraft else None
    if fit is None or not fit._force_list:
        return EarthModel(drag=drag, srp=srp)
    if fitted := drag_of(fit):
        drag = fitted._with(drag=variants.mean_drag(fit), _dates=())
    if variants.has_sunlight(fit):  # which may be that of ECOM
        srp = max(fit.parameters.get("srp", 0.0), 0.0) * per_kg
    kept = [f for f in fit.forces if f is not fitted and type(f) not in (Empirical, SolarPressure)]
    if fit.parameters:
        lost = ", and without its empirical accelerations" * (Empirical in map(type, fit.forces))
        warn.assumed(f"Using the coefficients of the input's model, in the usual field{lost}.")
    return EarthModel(drag=drag, srp=srp, forces=kept)


def with_own_drag(start: State, model: Model) -> tuple[Model, bool]:
    """The model with the orbit's Cd·A/m in place of its own, and whether that came from B*.

    The model's own stays for an orbit that has none, unless it is 0.
    """
    craft, tle = start.spacecraft, start.tle
    if craft is not None and craft.drag_area is not None and craft.ballistic is not None:
        return model.with_parameters(drag=craft.ballistic.value), False
    a, ecc, *_ = elements_of(start.gcrf_km, model._mu)
    is_high = a * (1 - ecc) - model._radius > _HIGHEST_PERIGEE[int(ecc > 0.25)]
    if tle is not None and tle.bstar > 0 and not is_high:
        ballistic = _from_bstar(start, model)
        kind = warn.assumed if _USUAL[0] <= ballistic <= _USUAL[1] else warn.suspect
        kind(
            f"Using Cd*A/m = {ballistic:.3g} m^2/kg, which makes the orbit fall as fast at its "
            f"epoch as B* = {tle.bstar:.3g} does. A manoeuvre can spoil one B*. {_HOW}",
            topic="own drag",
        )
        return model.with_parameters(drag=ballistic), True
    if model.parameters["drag"]:
        return model, False
    if not is_high:
        cause = "has no area and mass" if tle is None else f"has B* = {tle.bstar:g}"
        raise InputError(f"A lifetime needs the drag, and the orbit {cause}. {_HOW}")
    text = f"Using Cd*A/m = {_TYPICAL} m^2/kg, should the perigee ever come down. {_HOW}"
    warn.assumed(text, topic="own drag")
    return model.with_parameters(drag=_TYPICAL), False


def _from_bstar(start: State, model: Model) -> float:
    """SGP4's air does not follow the Sun, so the usual 12.74 B* can be wrong thirtyfold."""
    assert start.tle is not None
    fall = 0.0
    for sign, bstar in (1, start.tle.bstar), (-1, 0.0):
        satellite = replace(start.tle, bstar=bstar).satrec()
        satellite.sgp4_tsince(-1.0)
        fall += sign * satellite.am * satellite.radiusearthkm * (DAY / 60)  # km a day
    # Under a weak drag the orbit keeps its height, and the fall is in proportion to Cd·A/m.
    weak, sizes = 1e-4, []
    for ballistic in (weak, 0.0):
        trial = variants.for_any_span(model.with_parameters(drag=ballistic))
        with collect_warnings():
            plan = plan_for(Request(replace(start, maneuvers=(), spacecraft=None), trial))
            period = DAY / start.tle.mean_motion
            piece = next(iter(Walk(plan, -max(_FITTED_DAYS * DAY, 6 * period))))
        if not isinstance(piece, Stretch):
            return BALLISTIC_PER_BSTAR * start.tle.bstar
        first, last = elements.semi_major_axis(piece.mean(np.array([piece.start, piece.end])))
        sizes.append((last - first) / (piece.start - piece.end) * DAY)
    ballistic = weak * fall / (sizes[0] - sizes[1])
    return ballistic if 0 < ballistic < math.inf else BALLISTIC_PER_BSTAR * start.tle.bstar
