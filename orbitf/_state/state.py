"""What an orbit holds: a state vector with its epoch, frame, centre, spacecraft and manoeuvres."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from fractions import Fraction
from types import EllipsisType
from typing import TYPE_CHECKING, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import ONE_KM, ONE_KM_PER_S, with_unit
from orbitf._bodies.central_bodies import Body, body_named
from orbitf._errors import InputError
from orbitf._frames.frames import canonical_frame, from_gcrf, to_gcrf
from orbitf._models.model import Model
from orbitf._orbit.covariance import Uncertain
from orbitf._state.elements import Osculating
from orbitf._state.maneuvers import Maneuver, checked
from orbitf._state.propellant import spending
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.timeline import schedule
from orbitf._state.uncertainty import Uncertainty
from orbitf._time.timescales import canonical_scale, format_epochs, time_of

if TYPE_CHECKING:
    from orbitf._state.tle import TLE


def check_frame(frame: str, center: str) -> None:
    """Refuse a frame that makes no sense about this centre."""
    if frame == "ITRF" and not body_named(center).is_earth:
        raise InputError(f"ITRF turns with the Earth, not with {center}. Use GCRF.")


class OrbitState(Osculating, Uncertain):
    """The data of an Orbit, without its propagation."""

    __slots__ = (
        "_cached_epoch",
        "_cached_gcrf",
        "_center",
        "_exact",
        "_frame",
        "_maneuvers",
        "_model",
        "_mu",
        "_name",
        "_object_id",
        "_scale",
        "_spacecraft",
        "_state",
        "_tle",
        "_tt",
        "_uncertainty",
    )
    _state: np.ndarray
    _tt: tuple[float, float]
    _scale: str
    _frame: str
    _name: str | None
    _object_id: str | None
    _spacecraft: Spacecraft | None
    _maneuvers: tuple[Maneuver, ...]
    _model: Model | None
    _tle: TLE | None
    _exact: tuple[Fraction, ...] | None  # the state with all the digits that were given
    _cached_epoch: Time | None
    _cached_gcrf: np.ndarray | None

    @classmethod
    def from_state_km(
        cls,
        state: Sequence[float] | np.ndarray,
        jd_tt: tuple[float, float],
        scale: str = "UTC",
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: float | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
        model: Model | None = None,
        tle: TLE | None = None,
        gcrf_km: Sequence[float] | np.ndarray | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> Self:
        """From plain numbers, quickly and without checks. ``from_vectors`` checks its input.

        Parameters
        ----------
        state : sequence of six floats
            The position and the velocity, in km and km/s.
        jd_tt : tuple of two floats
            The epoch, as a two-part Julian date in TT.
        scale : str, optional
            The time scale in which dates are shown and written, in capitals.
        frame : str, optional
            The frame of ``state``, by its main name.
        name, object_id, center, spacecraft, maneuvers : optional
            As in ``from_vectors``.
        mu : float, optional
            In km³/s².
        model, tle, uncertainty : optional
            See the attributes of these names.
        gcrf_km : sequence of six floats, optional
            The same state in GCRF, if it is known already.

        Returns
        -------
        Orbit
        """
        self = cls.__new__(cls)
        self._state, self._tt = np.array(state, float), (float(jd_tt[0]), float(jd_tt[1]))
        self._scale, self._frame, self._name, self._object_id = scale, frame, name, object_id
        self._center, self._mu = center, body_named(center).mu if mu is None else mu
        self._spacecraft, self._maneuvers = spacecraft, tuple(maneuvers)
        self._model, self._tle, self._uncertainty = model, tle, uncertainty
        self._exact = self._cached_epoch = None
        self._cached_gcrf = None if gcrf_km is None else np.array(gcrf_km, float).reshape(6)
        return self

    def _with(self, **slots: object) -> Self:
        other = copy(self)
        for name, value in slots.items():
            setattr(other, f"_{name}", value)
        return other

    def replace(
        self,
        *,
        name: str | EllipsisType | None = ...,
        object_id: str | EllipsisType | None = ...,
        scale: str | EllipsisType = ...,
        spacecraft: Spacecraft | EllipsisType | None = ...,
        maneuvers: Iterable[Maneuver] | EllipsisType = ...,
        model: Model | EllipsisType | None = ...,
        tle: TLE | EllipsisType | None = ...,
        exact_state: Sequence[Fraction] | EllipsisType = ...,
        uncertainty: Uncertainty | EllipsisType | None = ...,
    ) -> Self:
        """The same state at the same instant, with other attributes. Those left out stay.

        Parameters
        ----------
        name, object_id, spacecraft, maneuvers : optional
            As in ``from_vectors``.
        scale : str, optional
            The time scale in which dates are shown and written.
        model, tle, uncertainty : optional
            See the attributes of these names.
        exact_state : sequence of six Fractions, optional
            The state with more digits than a double holds, for ``dps``.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If a value is of the wrong kind, or manoeuvres overlap.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit, Spacecraft
        >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s)
        >>> orbit.replace(name="DEMO", spacecraft=Spacecraft(500 * u.kg)).name
        'DEMO'
        """
        labels = {"name": name, "object_id": object_id}
        slots: dict[str, object] = {
            key: None if text is None else str(text)
            for key, text in labels.items()
            if text is not ...
        }
        if scale is not ...:
            slots |= {"scale": canonical_scale(scale), "cached_epoch": None}
        if spacecraft is not ...:
            if spacecraft is not None and not isinstance(spacecraft, Spacecraft):
                raise InputError(f"spacecraft must be an orbitf.Spacecraft, not {spacecraft!r}.")
            slots["spacecraft"] = spacecraft
        if maneuvers is not ...:
            slots["maneuvers"] = checked(maneuvers)
        if model is not ...:
            if model is not None and not isinstance(model, Model):
                raise InputError(f"model must be a model such as orbitf.J2(), not {model!r}.")
            slots["model"] = model
        if tle is not ...:
            slots["tle"] = tle
        if uncertainty is not ...:
            slots["uncertainty"] = uncertainty
        if exact_state is not ...:
            slots["exact"] = tuple(map(Fraction, exact_state))
        other = self._with(**slots)
        if other.maneuvers:
            schedule(other.maneuvers, other.jd_tt, other.mass_kg)
        return other

    def with_falling_mass(self) -> Self:
        """The same orbit, with manoeuvres that spend the propellant which its OPM states.

        An OPM gives each manoeuvre's change of velocity and loss of mass. By default the mass stays
        as it is, and a burn has a constant acceleration. Here each gets the specific impulse that
        fits both numbers, and a burn gets a constant thrust.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the mass is unknown, or is less than the manoeuvres spend.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Impulse, Orbit, Spacecraft
        >>> impulse = Impulse(1 * u.min, [0, 30, 0] * u.m / u.s, propellant=5 * u.kg)
        >>> orbit = Orbit.from_vectors(
        ...     [7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s,
        ...     spacecraft=Spacecraft(500 * u.kg), maneuvers=[impulse],
        ... )
        >>> print(f"{orbit.with_falling_mass().propagate(1 * u.h).spacecraft.mass:.3f}")
        495.000 kg
        """
        burns = schedule(self._maneuvers, self._tt, self.mass_kg)
        return self.replace(maneuvers=spending(burns, self.mass_kg))

    @property
    def r(self) -> u.Quantity:
        """The position, in ``frame``."""
        return with_unit(self._read_only(slice(3)), ONE_KM)

    @property
    def v(self) -> u.Quantity:
        """The velocity, in ``frame``."""
        return with_unit(self._read_only(slice(3, 6)), ONE_KM_PER_S)

    def _read_only(self, part: slice) -> np.ndarray:
        values = self._state[part].copy()
        values.setflags(write=False)
        return values

    @property
    def epoch(self) -> Time:
        """The instant of the state."""
        if self._cached_epoch is None:
            self._cached_epoch = time_of(self._tt, self._scale)
        return self._cached_epoch

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch as a two-part Julian date in TT."""
        return self._tt

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written, such as "UTC"."""
        return self._scale

    @property
    def has_si_clock(self) -> bool:
        """Whether ``epoch`` plus a duration is that many SI seconds later. In TDB it is not."""
        given = self._cached_epoch
        return self._scale not in ("TDB", "UT1") and (given is None or given.scale[:2] != "tc")

    @property
    def state_km(self) -> np.ndarray:
        """Position and velocity as six plain numbers, in km and km/s and in ``frame``."""
        return self._state.copy()

    @property
    def gcrf_km(self) -> np.ndarray:
        """The same six numbers in GCRF."""
        return self._gcrf.copy()

    @property
    def exact_state(self) -> tuple[Fraction, ...] | None:
        """``state_km`` with every digit that was given, if those were more than doubles hold."""
        return self._exact

    @property
    def mu_km3_s2(self) -> float | None:
        """``mu`` as a plain number."""
        return self._mu

    @property
    def mass_kg(self) -> float | None:
        """The spacecraft's mass at the epoch as a plain number, if it is known."""
        return None if self._spacecraft is None else self._spacecraft.numbers().get("mass")

    @property
    def frame(self) -> str:
        """The frame of ``r`` and ``v``, such as "GCRF"."""
        return self._frame

    @property
    def output_frame(self) -> str:
        """The frame of propagated states: EME2000 for an orbit in it, and otherwise GCRF."""
        return "EME2000" if self._frame == "EME2000" else "GCRF"

    @property
    def name(self) -> str | None:
        """The object's name, which files carry."""
        return self._name

    @property
    def object_id(self) -> str | None:
        """The object's designator or catalogue number, which files carry."""
        return self._object_id

    @property
    def center(self) -> str:
        """The body that the position counts from, in capitals."""
        return self._center

    @property
    def body(self) -> Body:
        """That body, with its constants if it is the Sun, the Moon or a planet."""
        return body_named(self._center)

    @property
    def spacecraft(self) -> Spacecraft | None:
        """The mass, areas and coefficients, if any are known."""
        return self._spacecraft

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        """Those that propagation applies, unless it is given others."""
        return self._maneuvers

    @property
    def model(self) -> Model | None:
        """The model that the state was fitted with, if any. It is then the default model."""
        return self._model

    @property
    def tle(self) -> TLE | None:
        """The mean elements that the state was read from, if any. A propagated orbit has none."""
        return self._tle

    def __repr__(self) -> str:
        label = self._name or self._object_id
        return (
            f"<Orbit {f'{label!r} ' if label else ''}at {format_epochs(self._tt, self._scale)[0]} "
            f"{self._scale} in {self._frame}: r = {self._state[:3].tolist()} km, "
            f"v = {self._state[3:].tolist()} km/s>"
        )

    @property
    def _gcrf(self) -> np.ndarray:
        if self._frame == "GCRF":
            return self._state
        if self._cached_gcrf is None:
            self._cached_gcrf = np.ascontiguousarray(to_gcrf(self._frame, self._tt, self._state))
        return self._cached_gcrf

    @property
    def _inertial_state(self) -> np.ndarray:
        return self._gcrf if self._frame == "ITRF" else self._state

    def to_frame(self, frame: str) -> Self:
        """The same state in another frame.

        Parameters
        ----------
        frame : str
            GCRF, EME2000, TEME, TOD, MOD or ITRF.

        Returns
        -------
        Orbit

        Raises
        ------
        InputError
            If the frame is unknown, or is ITRF about another body than the Earth.
        """
        frame = canonical_frame(frame)
        check_frame(frame, self._center)
        if frame == self._frame:
            return self
        state = np.ascontiguousarray(from_gcrf(frame, self._tt, self._gcrf))
        return self._with(state=state, frame=frame, exact=None, cached_gcrf=None)
