"""Mean elements as users see them, and the orbits that are made from them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple, Self, cast

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import KM, KM_PER_S, SECOND, positive, scalar
from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError, collect_warnings
from orbitf._frames.frames import from_gcrf
from orbitf._ks.equations import zonal_potential
from orbitf._mean import design
from orbitf._mean.averaging import Averager
from orbitf._models.model import Model
from orbitf._models.zonal import J2, TwoBody, Zonal, default_model
from orbitf._sgp4.motion import SGP4
from orbitf._state.checks import check_center, check_model
from orbitf._state.elements import elements_of, mean_anomaly, wrapped
from orbitf._state.state import OrbitState
from orbitf._time.timescales import TT

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

_DESIGN_DEGREE = 21  # of the default field; lower odd degrees misplace a frozen eccentricity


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
    if isinstance(model, SGP4):
        raise InputError("SGP4 has mean elements of its own. Give a model such as orbitf.J2().")
    if not model.force_list:
        return model
    radius = model.radius if model.radius_km else None
    fields = [part for force in model.force_list for part in force.harmonics() if not part.weights]
    if fields and len(fields[0].c) > 2:
        c = fields[0].c[: _DESIGN_DEGREE + 1, 0]
        return Zonal(
            [-math.sqrt(2 * n + 1) * c[n] for n in range(2, len(c))], model.mu, radius, "epoch"
        )
    if isinstance(model, J2 | Zonal):
        return Zonal(model.zonals, model.mu, radius, model.pole)
    return TwoBody(model.mu, radius)


def _averager(orbit: OrbitState, model: Model) -> Averager:
    """For states in GCRF, in the field as it stands at the orbit's epoch."""
    model = zonal_part(model)
    axes, field = model.field_axes(orbit.jd_tt), model.zonal_field
    check_center(orbit.body, orbit.mu_km3_s2, model, math.hypot(*orbit.gcrf_km[:3]))
    pole = np.eye(3)[2] if axes is None else axes[2]

    def motion(state: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        start = orbit.from_state_km(state, orbit.jd_tt, orbit.scale, center=orbit.center)
        ends = seconds.max() * SECOND, seconds.min() * SECOND
        with collect_warnings():  # `check_center` has given them once
            return cast("Orbit", start).ephemeris(*ends, model).states_km(seconds)

    def energy(state: np.ndarray) -> float:
        r, v = math.hypot(*state[:3]), state[3:]
        return float(field.mu / r - v @ v / 2 - zonal_potential(field, r, state[:3] @ pole))

    return Averager(motion, energy, field.mu, len(field.j) + 1)


def mean_elements_of(
    orbit: OrbitState, model: Model, gcrf_km: np.ndarray, tt: TT, frame: str
) -> MeanElements:
    """Of states (..., 6) of this orbit at the times ``tt``. ITRF, which turns, gives GCRF."""
    averager = _averager(orbit, model)
    means = np.reshape([averager.mean(state) for state in gcrf_km.reshape(-1, 6)], gcrf_km.shape)
    if frame not in ("GCRF", "ITRF"):
        means = from_gcrf(frame, tt, means)
    a, ecc, *angles, nu = elements_of(means, averager.mu)
    angles.append(wrapped(mean_anomaly(nu, ecc)))
    return MeanElements(a * KM, ecc * u.one, *(angle * u.rad for angle in angles))


class Averaged(OrbitState):
    """The ways between an orbit and its mean elements."""

    __slots__ = ()

    def mean_elements(self, model: Model | None = None) -> MeanElements:
        """Return the osculating elements averaged over a revolution in a zonal field.

        The terms of short period are gone, and those that follow the turning of the perigee stay.
        They are not the mean elements of a TLE, which only SGP4 can use.

        Parameters
        ----------
        model : Model, optional
            By default the one that `propagate` would take. Only its zonal terms count, and of an
            `EarthModel` those to degree 21.

        Returns
        -------
        MeanElements
            In the orbit's frame; for ITRF, which rotates, in GCRF.

        Raises
        ------
        InputError
            If the eccentricity is 0.99 or more.
        ImpactError
            If the orbit meets the surface within three revolutions.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_classical(7000 * u.km, 0, *[98, 0, 0, 0] * u.deg)
        >>> print(f"{orbit.mean_elements().a:.1f}")
        6990.8 km
        """
        field = model or self.model or default_model(self.center)
        return mean_elements_of(self, field, self.gcrf_km, self.jd_tt, self.frame)

    @property
    def local_time(self) -> u.Quantity:
        """The mean solar time at the ascending node of an Earth orbit, from 0 to 24 h."""
        self.body.require_earth("The local time")
        axes = zonal_part(self.model or default_model("EARTH")).field_axes(self.jd_tt)
        return design.local_time(self.gcrf_km, self.jd_tt, axes) * 24 / math.tau * u.h

    @classmethod
    def from_mean_elements(
        cls,
        a: u.Quantity,
        ecc: float | u.Quantity,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        mean_anomaly: u.Quantity,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        model: Model | None = None,
        name: str | None = None,
        center: str = "EARTH",
    ) -> Self:
        """Return the osculating orbit that has these `mean_elements`.

        Parameters
        ----------
        a, ecc, inc, raan, argp, mean_anomaly : Quantity
            The mean elements. Those of a TLE are defined otherwise: read it with `read_orbits`.
        epoch, frame, name, center : optional
            As in `from_classical`.
        model : Model, optional
            The field; by default J2 of the centre. The orbit keeps one that is given, and
            propagates with it unless it is told otherwise.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the elements describe no bound orbit.
        ImpactError
            If the orbit meets the surface.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_mean_elements(7000 * u.km, 0, *[98, 0, 0, 0] * u.deg)
        >>> print(f"{orbit.a:.1f}, {orbit.propagate(1 * u.day).mean_elements().a:.1f}")
        7009.2 km, 7000.0 km
        """
        check_model(field := model or default_model(str(center).strip().upper()))
        mean = cast("type[Orbit]", cls).from_classical(
            a, ecc, inc, raan, argp, None, epoch, frame,
            mean_anomaly=mean_anomaly, name=name, center=center, mu=field.mu,
        )  # fmt: skip
        state = _averager(mean, field).osculating(mean.gcrf_km)
        return cls._like(mean, state, model).to_frame(mean.frame)

    @classmethod
    def _like(cls, other: OrbitState, gcrf_km: np.ndarray, model: Model | None) -> Self:
        return cls.from_state_km(
            gcrf_km, other.jd_tt, other.scale, name=other.name, center=other.center,
            mu=None if model is None else model.mu_km3_s2, model=model,
        )  # fmt: skip

    @classmethod
    def _designer(
        cls, altitude: u.Quantity, epoch: Time | None, model: Model, name: str | None, center: str
    ) -> tuple[OrbitState, design.Designer]:
        """An orbit that has only the labels and the epoch, and what finds its state."""
        model = zonal_part(model)
        a = model.radius_km + positive(altitude, KM, "altitude")
        speed = math.sqrt(model.mu_km3_s2 / a)
        blank = cast("type[Orbit]", cls).from_vectors(
            [a, 0, 0] * KM, [0, speed, 0] * KM_PER_S, epoch, name=name, center=center
        )
        averager, axes = _averager(blank, model), model.field_axes(blank.jd_tt)
        return blank, design.Designer(averager, model.zonal_field, axes, a)

    @classmethod
    def sun_synchronous(
        cls,
        altitude: u.Quantity,
        local_time: u.Quantity | str,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        descending: bool = False,
        frozen: bool = False,
        name: str | None = None,
    ) -> Self:
        """Return an Earth orbit whose node keeps its mean solar time.

        The inclination is found by propagating for a year, so it holds for all the zonal terms.

        Parameters
        ----------
        altitude : Quantity
            The mean semi-major axis less the equatorial radius.
        local_time : Quantity or str
            At the ascending node, such as ``10.5 * u.h`` or ``"10:30"``.
        epoch : Time, optional
            When the satellite is at its mean ascending node. By default J2000 TT.
        model : Model, optional
            The field, which the orbit keeps and propagates with. By default it is EGM2008's zonal
            terms to degree 21, about the pole at the epoch.
        descending : bool, optional
            Whether ``local_time`` is that of the descending node.
        frozen : bool, optional
            Give it the eccentricity of `frozen`. Otherwise the mean orbit is circular.
        name : str, optional
            A label.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If no such orbit exists at that altitude.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.sun_synchronous(700 * u.km, "10:30")
        >>> print(f"{orbit.inc.to(u.deg):.1f}, {orbit.propagate(1 * u.yr).local_time:.2f}")
        98.2 deg, 10.50 h
        """
        angle = design.angle_of_clock(local_time) + math.pi * bool(descending)
        model = model or Zonal.earth(_DESIGN_DEGREE, "epoch")
        blank, designer = cls._designer(altitude, epoch, model, name, "EARTH")
        model.require_earth("A Sun-synchronous orbit")
        return cls._like(blank, designer.sun_synchronous(angle, blank.jd_tt, frozen), model)

    @classmethod
    def frozen(
        cls,
        altitude: u.Quantity,
        inc: u.Quantity,
        raan: u.Quantity | None = None,
        epoch: Time | None = None,
        *,
        model: Model | None = None,
        name: str | None = None,
        center: str = "EARTH",
    ) -> Self:
        """Return the nearly circular orbit whose mean eccentricity and perigee stand still.

        Its height over each latitude then repeats. The perigee is at 90° or 270°.

        Parameters
        ----------
        altitude : Quantity
            The mean semi-major axis less the equatorial radius.
        inc, raan : Quantity
            The mean inclination and node, on the field's equator. The node is 0 by default.
        epoch : Time, optional
            When the satellite is at its mean ascending node. By default J2000 TT.
        model : Model, optional
            The field, which the orbit keeps. For the Earth it is by default EGM2008's zonal terms
            to degree 21, about the pole at the epoch.
        name, center : str, optional
            As in `from_vectors`.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the field has no such orbit, as near the critical inclination.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.frozen(700 * u.km, 98 * u.deg, model=orbitf.Zonal.earth(3))
        >>> mean = orbit.propagate(60 * u.day).mean_elements()
        >>> print(f"{mean.ecc:.5f}, {mean.argp.to(u.deg):.2f}")
        0.00104, 90.00 deg
        """
        if model is None and not body_named(center).is_earth:
            raise InputError(
                f"A frozen orbit depends on the odd zonal terms of {center}. Give them as "
                "model=orbitf.Zonal([j2, j3, ...], mu, radius, pole)."
            )
        model = model or Zonal.earth(_DESIGN_DEGREE, "epoch")
        tilt = scalar(inc, u.rad, "inc")
        node = 0.0 if raan is None else scalar(raan, u.rad, "raan")
        blank, designer = cls._designer(altitude, epoch, model, name, center)
        return cls._like(blank, designer.state(tilt, node, designer.frozen(tilt)), model)
