"""What every kind of measurement is: values at times, and a way to predict them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import quantity
from orbitf._earth.ground_station import Station
from orbitf._errors import InputError
from orbitf._measurements.geometry import Geometry, Site
from orbitf._time.timescales import SCALES, TT, seconds_between, shift, time_of, tt_of

_NUDGES = (1e-2,) * 3 + (1e-5,) * 3  # km and km/s, for central differences


class Misses(NamedTuple):
    """Given less predicted values (n, m), and the partials (n, m, 6) of the predicted ones.

    These are by the state ``later`` seconds after each measurement's time.
    """

    residuals: np.ndarray
    partials: np.ndarray | None
    later: np.ndarray | float


class Sightings(NamedTuple):
    """What measurements say of a position by themselves: roughly, in GCRF, and NaN if nothing."""

    origins: np.ndarray  # (n, 3)
    directions: np.ndarray  # (n, 3)
    distances: np.ndarray  # (n,)


class Measurement(ABC):
    """A series of measurements of one kind, from one station or from none.

    `Range`, `RangeRate`, `AzEl`, `RaDec` and `Position` are kinds. For a kind of your own, set
    ``unit`` and write `predict`. It can then be fitted, with weights and biases, beside any others.

    Parameters
    ----------
    times : Time, shape (n,)
        In any order.
    values : Quantity, shape (n,) or (n, m)
        One column for each of the ``components``.
    station : Station, optional
        Where they were taken.
    sigma : Quantity, optional
        The standard deviation of a residual: one for all, one for each measurement, or (n, m).

    Attributes
    ----------
    kind : str
        The name of the kind, for ``sigma=`` and tables; by default the class's, in lower case.
    components : tuple of str
        The names of the m values, for residuals and biases; by default the kind alone.
    unit : Unit
        The unit of the plain numbers that `predict` returns.
    residual_unit : Unit
        The unit of residuals and biases; by default ``unit``.

    Raises
    ------
    InputError
        If the values do not match the times, or have the wrong unit.

    Examples
    --------
    >>> import astropy.units as u, numpy as np, orbitf
    >>> class Radius(orbitf.Measurement):
    ...     unit = u.km
    ...     def predict(self, at):
    ...         return np.linalg.norm(at.satellite()[:, :3], axis=1)
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> data = Radius(orbit.epoch + [0] * u.s, [7002] * u.km)
    >>> print(orbitf.residuals(orbit.ephemeris(1 * u.h), data)["radius_residual"].round(6))
    [2.] km
    """

    kind: ClassVar[str]
    components: ClassVar[tuple[str, ...]]
    unit: ClassVar[u.UnitBase] = u.one
    residual_unit: ClassVar[u.UnitBase]
    # Without sigmas, kinds are first weighed by these. It is in the unit of residuals.
    _usual_sigma: ClassVar[float] = 1.0
    # Whether one measurement gives the whole position, and its residual is a distance
    _locates: ClassVar[bool] = False
    _states: np.ndarray  # then these are (n, 6) in GCRF, with NaN for unknown velocities
    _reach_s = 0.0  # how far from its time a measurement looks, light time apart

    def __init_subclass__(cls) -> None:
        cls.kind = getattr(cls, "kind", cls.__name__.lower())
        cls.components = getattr(cls, "components", (cls.kind,))
        cls.residual_unit = getattr(cls, "residual_unit", cls.unit)

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        station: Station | None = None,
        *,
        sigma: u.Quantity | None = None,
    ) -> None:
        jd1, jd2 = map(np.ravel, tt_of(times))
        numbers, width = quantity(values, self.unit, "values"), len(self.components)
        if not len(jd1) or numbers.size != len(jd1) * width or numbers.shape[-1:] not in (
            (width,), (len(jd1),) * (width == 1),
        ):  # fmt: skip
            raise InputError(
                f"values must have the shape {(len(jd1), width)}, with "
                f"{', '.join(self.components)} at one time or more; got {numbers.shape}."
            )
        if not isinstance(station, Station | None):
            raise InputError(f"station must be an orbitf.Station; got {type(station).__name__}.")
        origin, scale = (float(jd1[0]), float(jd2[0])), times.scale.upper()
        seconds = seconds_between(origin, (jd1, jd2))[0]
        self._fill(origin, seconds, scale if scale in SCALES else "TT", numbers.reshape(-1, width))
        self.station = station
        if sigma is not None:
            self._weigh(sigma)

    def _fill(
        self, jd_tt: tuple[float, float], seconds: np.ndarray, scale: str, values: np.ndarray
    ) -> None:
        self._jd_tt, self._seconds, self._scale, self._values = jd_tt, seconds, scale, values
        self.station = None
        self._sites: dict[bool, Site] = {}
        # Inverse standard deviations. Unless they are stated, only their ratios mean anything.
        self._weights = np.full(values.shape, self._shown / self._usual_sigma)
        self._stated = False

    def _weigh(self, sigma: u.Quantity) -> None:
        values, (count, width) = quantity(sigma, self.unit, "sigma"), self._values.shape
        if not (values > 1e-100).all():
            raise InputError("sigma holds standard deviations, which must be above zero.")
        if values.shape not in ((), (width,), (count,), (count, width)):
            raise InputError(
                f"sigma has the shape {values.shape}. Give one standard deviation, or one for each "
                f"of the {count:,} measurements, or for each of {', '.join(self.components)}."
            )
        values = values[:, None] if values.shape == (count,) != (width,) else values
        self._weights, self._stated = np.broadcast_to(1 / values, (count, width)), True

    def _with(self, sigma: u.Quantity | None = None, **settings: Any) -> Self:
        """A copy with other sigmas, and with those of the settings that this kind has."""
        other = copy(self)
        vars(other).update({name: x for name, x in settings.items() if name in vars(self)})
        if sigma is not None:
            other._weigh(sigma)
        return other

    @property
    def times(self) -> Time:
        """The times, in the order given."""
        return time_of(self._tt, self._scale)

    @property
    def values(self) -> u.Quantity:
        """The values, with a column for each component."""
        return self._values[:, : len(self.components)] * self.unit

    @property
    def _tt(self) -> TT:
        return shift(self._jd_tt, self._seconds)

    @property
    def _shown(self) -> float:
        """From ``unit`` to ``residual_unit``."""
        return float(self.unit.to(self.residual_unit))

    def __len__(self) -> int:
        return len(self._seconds)

    def __repr__(self) -> str:
        place = f" from {self.station.name}" if self.station else ""
        return f"<{type(self).__name__}: {len(self):,} measurements{place}>"

    @abstractmethod
    def predict(self, at: Geometry) -> np.ndarray | tuple[Any, ...]:
        """Return what would be measured of a trajectory, and perhaps its partials.

        Parameters
        ----------
        at : Geometry
            ``at.satellite()`` and ``at.station()`` give states at the times of the measurements,
            or some seconds later.

        Returns
        -------
        ndarray or tuple
            The values, (n,) or (n, m), as plain numbers in ``unit``. Their partials then come from
            differences. Or ``(values, partials)``, with partials (n, m, 6) by the satellite's
            state; a third item says for how many seconds later that state is.
        """

    def _site(self, rows: np.ndarray, subdaily: bool) -> Site | None:
        if self.station is None:
            return None
        if subdaily not in self._sites:
            self._sites[subdaily] = Site.of(self.station, self._tt, subdaily)
        return Site(*(part[rows] for part in self._sites[subdaily]))

    def _predicted(self, at: Geometry) -> tuple[np.ndarray, np.ndarray | None, Any]:
        result, shape = self.predict(at), (len(at.rows), self._values.shape[1])
        parts = result if isinstance(result, tuple) else (result,)
        values, partials, later = list(parts) + [None, 0.0][len(parts) - 1 :]
        sizes = (np.size(values), 6 * np.size(values) if partials is None else np.size(partials))
        if hasattr(values, "unit") or sizes != (np.prod(shape), 6 * np.prod(shape)):
            raise InputError(
                f"{type(self).__name__}.predict must return plain numbers of the shape {shape}, "
                "for the measurements that at.rows names, and any partials with 6 columns more."
            )
        partials = None if partials is None else np.reshape(partials, (*shape, 6))
        return np.reshape(values, shape), partials, later

    def _misses(self, at: Geometry, with_partials: bool) -> Misses:
        values, partials, later = self._predicted(at)
        if with_partials and partials is None:
            columns = []
            for size, nudge in zip(_NUDGES, np.diag(_NUDGES), strict=True):
                up, down = (self._predicted(replace(at, _nudge=x))[0] for x in (nudge, -nudge))
                columns.append(self._difference(up, down) / (2 * size))
            partials = np.stack(columns, axis=2)
        scales = self._scales(values)
        residuals = self._difference(self._values[at.rows], values) * scales
        return Misses(residuals, None if partials is None else partials * scales[..., None], later)

    def _difference(self, given: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return given - predicted

    def _scales(self, values: np.ndarray) -> np.ndarray:
        """The factor from a difference of values to a residual."""
        return np.ones(values.shape)

    def _sightings(self, rows: np.ndarray) -> Sightings:
        """For a first orbit. A kind that fills in neither directions nor distances has no part."""
        site, unknown = self._site(rows, True), np.full((len(rows), 3), np.nan)
        origins = np.zeros((len(rows), 3)) if site is None else site.states[:, :3]
        return Sightings(origins, unknown, unknown[:, 0])


def needed_station(station: Station | None, kind: str) -> Station:
    if not isinstance(station, Station):
        raise InputError(f"{kind} needs an orbitf.Station; got {type(station).__name__}.")
    return station


def one_of(value: str, choices: tuple[str, ...], name: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value
