"""What the forces of one model share: the centre, its axes, and where the other bodies are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from astropy.time import Time

from orbitf._bodies.central_bodies import EARTH, Body, known_body, shadows_at
from orbitf._bodies.sun_and_moon import ErfaBodies, KernelBodies
from orbitf._constants import EGM2008_MU
from orbitf._errors import InputError
from orbitf._frames.body_axes import x_and_z
from orbitf._frames.frames import earth_x_and_z
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT, seconds_between, shift, tt_of


@dataclass(frozen=True)
class Position(Input):
    """An input that is a body's position, so the ephemeris must cover the span."""

    body: str = ""


@dataclass(frozen=True)
class Environment:
    """The inputs that a model offers to its forces, and the conventions that they share.

    Attributes
    ----------
    kernel : str or None
        The path of a JPL kernel for the Sun and the Moon, or ``"DE421"``.
    subdaily : bool
        Whether ITRF has the full Earth orientation.
    moon_shadow : bool
        Whether the Moon hides the Sun.
    zero_tide : bool
        Whether the gravity field holds the permanent tide.
    center : Body
        The body at the origin, with its ``name``.
    mu : float
        The model's μ for it, in km³/s².
    tdb : bool
        Whether the motion follows the clock TDB, and not TT.
    """

    kernel: str | None = None
    subdaily: bool = False
    moon_shadow: bool = False
    zero_tide: bool = False
    center: Body = EARTH
    mu: float = EGM2008_MU
    tdb: bool = False

    @cached_property
    def bodies(self) -> ErfaBodies | KernelBodies:
        """The source of the Sun and the Moon."""
        return KernelBodies(self.kernel) if self.kernel else ErfaBodies()

    @property
    def edges(self) -> tuple[float, ...]:
        """Julian dates across which no table may be fitted."""
        return self.bodies.edges

    @property
    def earth_axes(self) -> Input:
        """The x and then the z axis of ITRF, in GCRF."""
        return _earth_axes(self.subdaily)

    @property
    def axes(self) -> Input:
        """The x and then the z axis that turn with the centre, in GCRF."""
        return self.axes_of(self.center.name)

    @property
    def sun(self) -> Input:
        """Its position from the centre, in km."""
        return self.position_of("SUN")

    @property
    def moon(self) -> Input:
        """Its position from the centre, in km."""
        return self.position_of("MOON")

    @property
    def shadows(self) -> tuple[Body, ...]:
        """The bodies that can hide the Sun."""
        return shadows_at(self.center.name) + (known_body("MOON"),) * self.moon_shadow

    def axes_of(self, body: str) -> Input:
        """The x and then the z axis of the frame of a body's gravity field, in GCRF.

        Parameters
        ----------
        body : str
            The Sun, the Moon or a planet, by its name.

        Returns
        -------
        Input
        """
        return self.earth_axes if known_body(body).is_earth else _axes(known_body(body).name)

    def position_of(self, body: str) -> Input:
        """A body's position from the centre, in km.

        Parameters
        ----------
        body : str
            The Sun, the Moon or a planet, by its name.

        Returns
        -------
        Input

        Raises
        ------
        InputError
            If the body or the centre is none of those.
        """
        if self.center.mu is None:
            raise InputError(
                f"A force needs the position of {known_body(body).title}, which is not known from "
                f"{self.center.name}. Give the model the mu of the Sun, the Moon or a planet."
            )
        return _position(self, known_body(body).name)

    def seconds_since(self, date: Time) -> Input:
        """A clock that does not start again when a run is continued, as ``at.t`` does.

        Parameters
        ----------
        date : Time
            When it reads 0.

        Returns
        -------
        Input
            With one column.
        """
        return Input(1, partial(self._elapsed, one_date(date, "date")))

    @staticmethod
    def _elapsed(since: TT, tt: TT) -> np.ndarray:
        return seconds_between(since, tt)[0]

    def check_bodies(self, tt: TT, start: float, stop: float) -> None:
        """Refuse a span on which the Sun and the Moon are not given.

        Parameters
        ----------
        tt : tuple of float
            An epoch, as a two-part Julian date in TT.
        start, stop : float
            The ends of the span, in seconds from it.

        Raises
        ------
        InputError
            If part of the span is not covered.
        """
        for body in ("SUN", "MOON"):
            self.bodies.check(body, self.center.name, shift(tt, np.array([start, stop])))


def one_date(time: Time, name: str) -> tuple[float, float]:
    if np.ndim((tt := tt_of(time))[0]):
        raise InputError(f"{name} must be one Time, but has the shape {time.shape}.")
    return tt


# Forces share a table only if they hold the very same Input, so these are made once.
@cache
def _earth_axes(subdaily: bool) -> Input:
    return Input(6, partial(earth_x_and_z, subdaily=subdaily))


@cache
def _axes(body: str) -> Input:
    # The records of the Moon's librations join to 1e-11 rad, which no orbit can tell.
    return Input(6, partial(x_and_z, body), tolerance=1e-7 if body == "MOON" else 1e-8)


@lru_cache(maxsize=256)
def _position(environment: Environment, body: str) -> Input:
    return Position(
        3, partial(environment.bodies.position, body, environment.center.name), body=body
    )
