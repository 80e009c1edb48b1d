"""The drag of the air: one force, in three kinds of atmosphere."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf import _constants as constants
from orbitf._arguments import not_negative, positive, pure_number
from orbitf._errors import InputError
from orbitf._formulas.drag import capped_density, drag, ellipsoid_height, exponential_density
from orbitf._formulas.vectors import dot
from orbitf._frames.frames import spin_rate
from orbitf._models.air.atmospheres import MSIS, ConstantWeather, DensityFunction, UsersDensity
from orbitf._models.air.density_gradient import COLUMNS, density_columns
from orbitf._models.air.density_table import density_table
from orbitf._models.air.solar_activity import SolarActivity
from orbitf._models.environment import Environment
from orbitf._models.force import (
    M2_PER_KG,
    METRES_PER_KM,
    Force,
    ForceArguments,
    PathInput,
    area_over_mass,
)
from orbitf._released import Released
from orbitf._time.chebyshev import DAY
from orbitf._time.earth_orientation import TT_MINUS_TAI
from orbitf._time.input_tables import Input
from orbitf._time.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._time.timescales import TT, time_of, tt_of

_DEFAULT_CD = 2.2
_RESOLUTION = 60.0  # s


@dataclass(frozen=True, init=False, repr=False)
class AirDrag(Released, Force):
    """Base of the kinds of drag. ``drag`` is Cd·A/m in m²/kg: one value, or one for each interval.

    Without an ``atmosphere`` the air is exponential.
    """

    drag: float | tuple[float, ...]
    atmosphere: MSIS | UsersDensity | None = None
    _dates: tuple[tuple[float, float], ...] = ()  # in TT, between the intervals
    _resolution: float = _RESOLUTION  # of a user's density
    _mass: float | None = field(default=None, compare=False)  # for which ``drag`` was given, in kg
    parameters = (area_over_mass("drag"),)
    _UNITS: ClassVar = {"ballistic": M2_PER_KG, "area": u.m**2, "mass": u.kg, "resolution": u.s}
    _MORE_KEYWORDS = ("edges",)

    def _set(self, air: Any, ballistic: Any, area: Any, mass: Any, cd: Any) -> None:
        vars(self).update(drag=_ballistic(self, ballistic, area, mass, cd), atmosphere=air)
        vars(self)["_mass"] = None if mass is None else positive(mass, u.kg, "mass")

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = {"ballistic": self.ballistic}
        keywords["mass"] = None if self._mass is None else self._mass * u.kg
        keywords["edges"] = time_of(tuple(np.transpose(self._dates))) if self._dates else None
        if isinstance(air := self.atmosphere, UsersDensity):
            return keywords | {"density": air.function, "resolution": self._resolution * u.s}
        names = ("weather", "version", "ap") if air else ()
        return keywords | {name: getattr(air, name) for name in names}

    @classmethod
    def _from_keywords(cls, keywords: dict[str, Any]) -> Self:
        rest = dict(keywords)
        if (edges := rest.pop("edges", None)) is None:
            return cls(**rest)
        values = rest["ballistic"] if np.size(rest.get("ballistic", 0)) > 1 else None
        first = {} if values is None else {"ballistic": values[0]}
        return cls(**rest | first).in_intervals(edges, values)

    def _parts(self) -> dict[str, Force]:
        return {"drag": self}

    def _has_users_code(self) -> bool:
        return isinstance(self.atmosphere, UsersDensity) or super()._has_users_code()

    def _effects(self) -> Sequence[str]:
        return ["drag"]

    def _needs_earth(self) -> str | None:
        return None if isinstance(self.atmosphere, UsersDensity) else type(self).__name__

    def _with(self, **fields: Any) -> Self:
        """The kind follows the atmosphere, unless it is a user's subclass."""
        fields = vars(self) | fields
        kind = {MSIS: MSISDrag, UsersDensity: DensityDrag}.get(type(fields.get("atmosphere")))
        made: Any = object.__new__((kind or ExponentialDrag) if self._is_built_in() else type(self))
        vars(made).update(fields)
        return made

    def inputs(self, environment: Environment) -> Mapping[str, Input | PathInput]:
        inputs: dict[str, Input | PathInput] = {"axes": environment.axes}
        if self._dates:
            whole, fraction = np.transpose(self._dates)
            count = partial(_edges_passed, whole, fraction)
            inputs["drag_interval"] = Input(1, count, lambda first, last: (whole, fraction))
        if self.atmosphere is not None:
            air, body = self.atmosphere, environment.center
            seen = self._resolution if isinstance(air, UsersDensity) else math.inf
            table = partial(density_table, air, body=body, resolution=seen)
            columns = partial(density_columns, air, body)
            inputs["density"] = PathInput(COLUMNS, table, columns)
        return inputs

    def acceleration(self, at: ForceArguments) -> list[Any]:
        pole = at.inputs["axes"][3:]
        height = ellipsoid_height(at.r, pole, *at.environment.center.ellipsoid)
        if self.atmosphere is None:
            rho = exponential_density(height, constants.DENSITY_TABLE, constants.TOP_SCALE_HEIGHT)
        else:
            level, slope, *sideways = at.inputs["density"]
            rho = capped_density(level + slope * height + dot(sideways, at.r))
        ballistic = values = at.parameters["drag"]
        if isinstance(values, tuple):
            ballistic = values[0]
            for i, value in enumerate(values[1:]):
                ballistic = np.where(at.inputs["drag_interval"][0] > i + 0.5, value, ballistic)
        rotation = [spin_rate(at.environment.center.name) * component for component in pole]
        return drag(at.r, at.v, rotation, rho, ballistic * METRES_PER_KM)

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        if self.atmosphere is not None:
            mjd = (jd_tt[0] - MJD_ZERO) + jd_tt[1] + np.sort([start, stop]) / DAY
            utc = mjd - (tai_minus_utc(np.floor(mjd))[0] + TT_MINUS_TAI) / DAY
            # A span that ends at midnight does not need the next day.
            first, last = np.floor(utc + np.array([1e-9, -1e-9])).astype(int).tolist()
            self.atmosphere.check_days(first, max(first, last))

    def describe(self) -> dict[str, Any]:
        values = self.drag
        description: dict[str, Any] = {
            "name": "AirDrag",
            "drag": list(values) if isinstance(values, tuple) else values,
        }
        if not self._is_built_in():
            description |= {"name": type(self).__name__, "module": type(self).__module__}
        if self._mass is not None:
            description["mass_kg"] = self._mass
        if self._dates:
            description["edges_jd_tt"] = [list(edge) for edge in self._dates]
        if self.atmosphere is not None:
            description["density"] = self.atmosphere.describe()
        if self._resolution != _RESOLUTION:
            description["resolution_s"] = self._resolution
        return description

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        values, air = description["drag"], description.get("density")
        edges = tuple((float(a), float(b)) for a, b in description.get("edges_jd_tt", ()))
        values = tuple(map(float, values)) if isinstance(values, list) else float(values)
        if np.size(values) != len(edges) + 1:
            raise InputError("The drag must have one value for each of its intervals.")
        if air is not None and air["name"] == "function":
            air = UsersDensity(str(air["function"]), None)
        elif air is not None:
            air = MSIS.from_description(air)
        seen = positive(description.get("resolution_s", _RESOLUTION) * u.s, u.s, "resolution")
        mass = float(description["mass_kg"]) if "mass_kg" in description else None
        return object.__new__(cls)._with(
            drag=values, atmosphere=air, _dates=edges, _resolution=seen, _mass=mass
        )

    @property
    def ballistic(self) -> u.Quantity:
        """Cd·A/m: one value, or one for each interval."""
        return self.drag * M2_PER_KG

    @property
    def edges(self) -> Time | None:
        """The times at which Cd·A/m changes, or None."""
        return time_of(tuple(np.transpose(self._dates)), "UTC") if self._dates else None

    def in_intervals(self, edges: Time, ballistic: u.Quantity | None = None) -> Self:
        """The same air, with a Cd·A/m of its own before, between and after some times.

        A model then has the parameters ``"drag[0]"``, ``"drag[1]"``, ... in place of ``"drag"``.

        Parameters
        ----------
        edges : Time
            The rising times at which Cd·A/m changes.
        ballistic : Quantity, optional
            One value more than there are edges. By default each interval starts with the value
            that holds now at its start.

        Returns
        -------
        ExponentialDrag, MSISDrag or DensityDrag

        Raises
        ------
        InputError
            If the edges do not rise, or the number of values does not fit.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> from astropy.time import Time
        >>> drag = orbitf.ExponentialDrag(0.01 * u.m**2 / u.kg).in_intervals(Time(["2024-05-11"]))
        >>> orbitf.EarthModel(drag=drag).parameters
        {'drag[0]': 0.01, 'drag[1]': 0.01}
        """
        whole, fraction = (np.ravel(part) for part in tt_of(edges))
        dates = tuple(zip(whole.tolist(), fraction.tolist(), strict=True))
        if any((b[0] - a[0]) + (b[1] - a[1]) < 1 / DAY for a, b in pairwise(dates)):
            raise InputError("The edges of the drag's intervals must rise, by a second or more.")
        if ballistic is None:
            old = np.reshape(self._dates, (-1, 2)).T
            passed = _edges_passed(old[0], old[1], (whole, fraction))[:, 0].astype(int)
            values = np.atleast_1d(self.drag)[np.append(0, passed)].tolist()
        elif np.shape(ballistic) == (len(dates) + 1,):
            values = [not_negative(value, M2_PER_KG, "ballistic") for value in ballistic]
        else:
            raise InputError(
                f"{len(dates)} edges make {len(dates) + 1} intervals, but ballistic has the shape "
                f"{np.shape(ballistic)}. Give one value for each interval."
            )
        return self._with(drag=tuple(values), _dates=dates)

    def __hash__(self) -> int:
        return hash((self.drag, self._dates))

    def __repr__(self) -> str:
        air = self.atmosphere
        settings = [] if air is None else list(air.describe().items())[1:]
        rest = "".join(f", {key}={value!r}" for key, value in settings)
        return f"{type(self).__name__}({self.drag!r} m2/kg{rest})"


def drag_of(model: Any) -> AirDrag | None:
    return next((force for force in model._force_list if isinstance(force, AirDrag)), None)


def _edges_passed(whole: np.ndarray, fraction: np.ndarray, tt: TT) -> np.ndarray:
    after = (tt[0][..., None] - whole) + (tt[1][..., None] - fraction) >= 0
    return after.sum(axis=-1, keepdims=True, dtype=float)


class ExponentialDrag(AirDrag):
    """Drag in a tabulated exponential atmosphere that turns with the Earth.

    The table is a long-term mean: the real density can be several times more or less.

    Parameters
    ----------
    ballistic : Quantity, optional
        Cd·A/m. Give this, or else ``area`` and ``mass``.
    area, mass : Quantity, optional
        The area that faces the air, and the satellite's mass. With ``ballistic``, ``mass``
        says for which mass that holds.
    cd : float, optional
        The drag coefficient that goes with them; 2.2 by default.

    Raises
    ------
    InputError
        If a value is negative or lacks its unit, or both forms are given.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbitf.ExponentialDrag(area=2 * u.m**2, mass=400 * u.kg, cd=2.0)
    ExponentialDrag(0.01 m2/kg)
    """

    def __init__(
        self,
        ballistic: u.Quantity | None = None,
        *,
        area: u.Quantity | None = None,
        mass: u.Quantity | None = None,
        cd: float | None = None,
    ) -> None:
        self._set(None, ballistic, area, mass, cd)


class MSISDrag(AirDrag):
    """Drag in the NRLMSISE-00 atmosphere, with real space weather.

    It needs pymsis, which the extra ``precise`` installs. Nothing is downloaded. A warning says
    when the indices of a span are predicted, or have run out.

    Parameters
    ----------
    ballistic : Quantity, optional
        Cd·A/m. Give this, or else ``area`` and ``mass``.
    weather : path, ConstantWeather, SolarActivity or {"low", "mean", "high"}, optional
        A space weather file of CelesTrak, a plain table of date, f107 and ap, constant indices, or
        a future of any length. By default the history and the forecast that come with orbitf are
        used; that forecast ends in 2041.
    area, mass : Quantity, optional
        The area that faces the air, and the satellite's mass. With ``ballistic``, ``mass``
        says for which mass that holds.
    cd : float, optional
        The drag coefficient that goes with them; 2.2 by default.
    version : {"00", "2.0", "2.1"}
        NRLMSISE-00 is in the public domain. NRLMSIS 2 is licensed for research, academic and
        non-profit use only, and choosing it gives a warning that says so.
    ap : {"daily", "3-hourly"}
        Whether MSIS gets the day's Ap, or the 3-hourly values of the last 57 hours. Those follow
        a storm as it rises and fades.

    Raises
    ------
    InputError
        If pymsis is not installed, or an argument cannot be used.
    FormatError
        If the space weather file is damaged.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> drag = orbitf.MSISDrag(0.01 * u.m**2 / u.kg)
    >>> orbitf.EarthModel(drag=drag).parameters
    {'drag': 0.01}
    """

    def __init__(
        self,
        ballistic: u.Quantity | None = None,
        weather: str | os.PathLike[str] | ConstantWeather | SolarActivity | None = None,
        *,
        area: u.Quantity | None = None,
        mass: u.Quantity | None = None,
        cd: float | None = None,
        version: Literal["00", "2.0", "2.1"] = "00",
        ap: Literal["daily", "3-hourly"] = "daily",
    ) -> None:
        self._set(MSIS.checked(version, ap, weather), ballistic, area, mass, cd)


class DensityDrag(AirDrag):
    """Drag in an atmosphere of your own, which turns with the Earth or another centre.

    Parameters
    ----------
    ballistic : Quantity, optional
        Cd·A/m. Give this, or else ``area`` and ``mass``.
    density : callable
        ``density(utc, latitude, longitude, height)`` takes four flat arrays: ``datetime64``,
        geodetic degrees, degrees east from −180 to 180, and km over the centre's ellipsoid. It
        returns an array in kg/m³, or a Quantity. It is not traced, so it may be any code. It must
        answer at every height that the orbit reaches, and 0 is an answer.
    area, mass : Quantity, optional
        The area that faces the air, and the satellite's mass. With ``ballistic``, ``mass``
        says for which mass that holds.
    cd : float, optional
        The drag coefficient that goes with them; 2.2 by default.
    resolution : Quantity, optional
        The density is sampled along the path at least this often, by default every minute. A
        briefer spike can go unseen.

    Raises
    ------
    InputError
        If ``density`` cannot be called, or another argument cannot be used.

    Examples
    --------
    >>> import astropy.units as u, numpy as np, orbitf
    >>> def air(utc, latitude, longitude, height):
    ...     return 3e-12 * np.exp((400 - height) / 60)
    >>> orbitf.DensityDrag(0.01 * u.m**2 / u.kg, air)
    DensityDrag(0.01 m2/kg, function='air')
    """

    def __init__(
        self,
        ballistic: u.Quantity | None = None,
        density: DensityFunction | None = None,
        *,
        area: u.Quantity | None = None,
        mass: u.Quantity | None = None,
        cd: float | None = None,
        resolution: u.Quantity | None = None,
    ) -> None:
        if not callable(density):
            raise InputError(
                f"density is {density!r}. Write DensityDrag(0.01 * u.m**2 / u.kg, f), with a "
                "function f(utc, latitude, longitude, height) that returns kg/m³."
            )
        air = UsersDensity(getattr(density, "__name__", type(density).__name__), density)
        self._set(air, ballistic, area, mass, cd)
        if resolution is not None:
            vars(self)["_resolution"] = max(positive(resolution, u.s, "resolution"), 0.01)


def _ballistic(owner: AirDrag, ballistic: Any, area: Any, mass: Any, cd: Any) -> float:
    if ballistic is not None and area is None and cd is None:
        return not_negative(ballistic, M2_PER_KG, "ballistic")
    if ballistic is not None or area is None or mass is None:
        raise InputError(
            f"Give {type(owner).__name__} either Cd*A/m, as in 0.01 * u.m**2 / u.kg, or area= and "
            "mass= (and cd=)."
        )
    coefficient = not_negative(_DEFAULT_CD if cd is None else pure_number(cd, "cd"), None, "cd")
    if (kilograms := not_negative(mass, u.kg, "mass")) == 0:
        raise InputError("mass must be positive, but is 0.")
    return coefficient * not_negative(area, u.m**2, "area") / kilograms
