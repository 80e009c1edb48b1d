"""Mean elements, and the states that are made from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, positive
from orbitf._errors import InputError, collect_warnings
from orbitf._frames.frames import from_gcrf
from orbitf._ks.equations import zonal_potential
from orbitf._mean import design
from orbitf._mean.averaging import Averager
from orbitf._models.model import Model
from orbitf._models.zonal import TwoBody, Zonal
from orbitf._run.driver import Integration
from orbitf._state.checks import check_center, check_model
from orbitf._state.elements import elements_of, mean_anomaly, wrapped
from orbitf._state.state import State
from orbitf._time.timescales import TT
from orbitf._trajectory.motion import Request

_DESIGN_DEGREE = 21  # of the default field; lower odd degrees misplace a frozen eccentricity
_MOST = 100  # the degree for other bodies, whose zonal terms hardly fall off


class MeanElements(NamedTuple):
    """Elements averaged over a revolution, in the order that `Orbit.from_mean_elements` takes.

    Attributes
    ----------
    a, ecc, inc, raan, argp, mean_anomaly : Quantity
        In km and radians. The last three lie between 0 and 2π.
    """

    a: u.Quantity
    ecc: u.Quantity
    inc: u.Quantity
    raan: u.Quantity
    argp: u.Quantity
    mean_anomaly: u.Quantity


def zonal_part(model: Model) -> Model:
    """The model without its other forces. A field in harmonics gives its zonal terms."""
    check_model(model)
    if model._theory:
        raise InputError("SGP4 has mean elements of its own. Give a model such as orbitf.J2().")
    if not model._force_list:
        return model
    radius = model.radius if model.radius_km else None
    fields = [part for force in model._force_list for part in force.harmonics() if not part.weights]
    if fields and len(fields[0].c) > 2:
        degree, pole = (
            (_DESIGN_DEGREE, "epoch") if model.body.is_earth else (_MOST, model.body.name)
        )
        c = fields[0].c[: degree + 1, 0]
        zonals = [-math.sqrt(2 * n + 1) * c[n] for n in range(2, len(c))]
        return Zonal(zonals, model.mu, radius, pole)
    if model._zonals:
        return Zonal(model._zonals, model.mu, radius, model._pole)
    return TwoBody(model.mu, radius)


def _averager(start: State, model: Model) -> Averager:
    """For states in GCRF, in the field as it stands at the epoch of ``start``."""
    model = zonal_part(model)
    axes, field = model._field_axes(start.jd_tt), model._zonal_field
    check_center(start.body, start.mu_km3_s2, model, math.hypot(*start.gcrf_km[:3]))
    pole = np.eye(3)[2] if axes is None else axes[2]

    def motion(state: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        request = Request(_placed(start, state, None), model)
        with collect_warnings():  # `check_center` has given them once
            return Integration(request).motion(seconds.min(), seconds.max()).states(seconds)

    def energy(state: np.ndarray) -> float:
        r, v = math.hypot(*state[:3]), state[3:]
        return float(field.mu / r - v @ v / 2 - zonal_potential(field, r, state[:3] @ pole))

    return Averager(motion, energy, field.mu, len(field.j) + 1)


def mean_elements_of(
    start: State, model: Model, gcrf_km: np.ndarray, tt: TT, frame: str
) -> MeanElements:
    """Of states (..., 6) of this object at the times ``tt``. ITRF, which turns, gives GCRF."""
    averager = _averager(start, model)
    means = np.reshape([averager.mean(state) for state in gcrf_km.reshape(-1, 6)], gcrf_km.shape)
    if frame not in ("GCRF", "ITRF"):
        means = from_gcrf(frame, tt, means)
    a, ecc, *angles, nu = elements_of(means, averager.mu)
    angles.append(wrapped(mean_anomaly(nu, ecc)))
    return MeanElements(a * KM, ecc * u.one, *(angle * u.rad for angle in angles))


def osculating(mean: State, model: Model, keep_model: bool) -> State:
    """From the state whose osculating elements are the mean ones."""
    state = _averager(mean, model).osculating(mean.gcrf_km)
    return _placed(mean, state, model if keep_model else None).in_frame(mean.frame)


def local_time(state: State, model: Model) -> u.Quantity:
    state.body.require_earth("The local time")
    axes = zonal_part(model)._field_axes(state.jd_tt)
    return design.local_time(state.gcrf_km, state.jd_tt, axes) * 24 / math.tau * u.h


def sun_synchronous(
    labels: State, altitude: u.Quantity, time: u.Quantity | str, model: Model | None,
    descending: bool, frozen: bool,
) -> State:  # fmt: skip
    angle = design.angle_of_clock(time) + math.pi * bool(descending)
    model = model or Zonal.earth(_DESIGN_DEGREE, "epoch")
    designer = _designer(labels, altitude, model)
    model._require_earth("A Sun-synchronous orbit")
    return _placed(labels, designer.sun_synchronous(angle, labels.jd_tt, frozen), model)


def frozen(
    labels: State, altitude: u.Quantity, inc: float, raan: float, model: Model | None
) -> State:
    if model is None and not labels.body.is_earth:
        raise InputError(
            f"A frozen orbit depends on the odd zonal terms of {labels.center}. Give them as "
            "model=orbitf.BodyModel(...), or orbitf.Zonal([j2, j3, ...], mu, radius, pole)."
        )
    model = model or Zonal.earth(_DESIGN_DEGREE, "epoch")
    designer = _designer(labels, altitude, model)
    return _placed(labels, designer.state(inc, raan, designer.frozen(inc)), model)


def _designer(labels: State, altitude: u.Quantity, model: Model) -> design.Designer:
    model = zonal_part(model)
    a = model.radius_km + positive(altitude, KM, "altitude")
    averager = _averager(_placed(labels, np.array([a, 0, 0, 0, 0, 0]), None), model)
    return design.Designer(averager, model._zonal_field, model._field_axes(labels.jd_tt), a)


def _placed(labels: State, gcrf_km: np.ndarray, model: Model | None) -> State:
    """With the name, the epoch and the centre of ``labels``."""
    mu = labels.body.mu if model is None else model.mu_km3_s2
    return State(
        np.array(gcrf_km, float), labels.jd_tt, labels.scale, name=labels.name,
        center=labels.center, mu_km3_s2=mu, model=model,
    )  # fmt: skip
