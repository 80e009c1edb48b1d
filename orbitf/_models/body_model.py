"""The model for an orbit about the Moon, a planet or the Sun."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

import astropy.units as u
import numpy as np

from orbitf._arguments import not_negative, whole_number
from orbitf._bodies.central_bodies import BODIES, known_body
from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL, absolute_path, kernel_named
from orbitf._errors import InputError
from orbitf._models.clock import pace
from orbitf._models.environment import Environment
from orbitf._models.field_model import MAX_DEGREE, FieldModel, as_drag, setting
from orbitf._models.force import M2_PER_KG, Force, ForceFunction, switch
from orbitf._models.forces.gravity import Gravity, read_field
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.forces.relativity import Relativity
from orbitf._models.forces.third_bodies import LunarTide, ThirdBody
from orbitf._models.forces.tides import SolidTides
from orbitf._time.timescales import TT, shift

_DEGREES = {"SUN": 0, "EARTH": 8, "MOON": 50, "MARS": 50}  # the others have J₂
_WHOLE_DEGREES = _DEGREES | {"SUN": 2, "EARTH": 70, "MOON": 150, "MARS": 120}
# The fields of the Moon and Mars are ten to thirty times rougher than the Earth's. At this
# tolerance a low orbit costs a third less than at 1e-15, and moves by a micrometre in a day.
_SMOOTH_DEGREE, _ROUGH_FIELD_TOL = 20, 1e-13
_NEIGHBOURS = {"SUN": tuple(BODIES)[1:], "EARTH": ("MOON", "SUN"), "MOON": ("EARTH", "SUN")}


class BodyModel(FieldModel):
    """The forces on an orbit about the Moon, a planet or the Sun.

    The other bodies are where JPL's DE421 has them, which the extra ``precise`` installs. The
    motion follows the clock TDB, except about the Earth, for which `EarthModel` has more forces.

    Parameters
    ----------
    center : str
        The body, such as "MOON".
    degree : int, optional
        Of its gravity field. The Moon has GRGM900C to degree 150 and Mars JGMRO120D to 120, both by
        default to 50. The other planets and the Sun have only J₂, and the Sun by default none.
    order : int, optional
        By default the degree.
    third_bodies : sequence of str or ThirdBody, optional
        A name is a point mass. By default the Moon has the Earth and the Sun, a planet has the Sun,
        and the Sun has the planets and the Moon; less any `ThirdBody` in ``forces``.
    tides : bool, optional
        Whether to add the tide that the Earth raises in the Moon. It is on about the Moon.
    relativity : bool, optional
        Whether to add the centre's Schwarzschild term. It is on about the Sun.
    srp : Quantity, optional
        Cr·A/m, for the pressure of sunlight. The centre casts a shadow, and at the Moon so does
        the Earth.
    drag : DensityDrag, optional
        An atmosphere of your own, which turns with the body.
    field : path, optional
        An ICGEM, PDS SHADR or GMAT .cof file, in place of the built-in field. It must be in the
        principal axes for the Moon, and in the IAU's axes for any other body.
    kernel : path, optional
        A JPL planetary kernel, in place of DE421.
    indirect : bool
        Whether the third bodies also pull on the centre's figure. See `ThirdBody`.
    forces : sequence of Force or callable
        More forces, such as `ThirdBody`, `Empirical`, or functions f(t, r, v).

    Raises
    ------
    InputError
        If a setting is not valid, or a file cannot be read or is another body's.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> model = orbitf.BodyModel("MOON", 20, srp=0.02 * u.m**2 / u.kg)
    >>> model.third_bodies, model.tides
    (('EARTH', 'SUN'), True)
    """

    center: str = setting("center", "The name of the central body.")
    tides: bool = setting("tides", "Whether the model has the Moon's solid tide.")

    def __init__(
        self,
        center: str,
        degree: int | None = None,
        order: int | None = None,
        *,
        third_bodies: Iterable[str | ThirdBody] | None = None,
        tides: bool | None = None,
        relativity: bool | None = None,
        srp: u.Quantity | None = None,
        drag: Force | None = None,
        field: str | os.PathLike[str] | None = None,
        kernel: str | os.PathLike[str] | None = None,
        indirect: bool = False,
        forces: Iterable[Force | ForceFunction] = (),
    ) -> None:
        name, path = known_body(center).name, absolute_path(field, "field")
        if degree is None and path is not None:
            raise InputError("Give the degree to which the field's file is to be used (--degree).")
        degree = _DEGREES.get(name, 2) if degree is None else degree
        degree = whole_number(degree, "degree", 0, MAX_DEGREE)
        order = degree if order is None else order
        order = whole_number(order, f"With degree {degree}, order", 0, degree)
        gravity = read_field(degree, order, path, None, body=name)
        forces = tuple(forces) if isinstance(forces, Iterable) else (forces,)
        if third_bodies is None:
            given = {force.body for force in forces if isinstance(force, ThirdBody)}
            third_bodies = [body for body in _NEIGHBOURS.get(name, ["SUN"]) if body not in given]
        listed = isinstance(third_bodies, Iterable) and not isinstance(third_bodies, str)
        others: list[Any] = list(third_bodies) if listed else [third_bodies]
        forces = (*(body for body in others if isinstance(body, ThirdBody)), *forces)
        third_bodies = [body for body in others if not isinstance(body, ThirdBody)]
        self._mu, self._radius = gravity.mu, gravity.radius
        settings = {"center": name, "field": gravity.name, "degree": degree, "order": order}
        settings |= {"field_digest": gravity.digest(), "field_file": path, "indirect": indirect}
        settings |= {"third_bodies": third_bodies, "kernel": kernel_named(kernel)}
        settings["tides"] = name == "MOON" if tides is None else tides
        settings["relativity"] = name == "SUN" if relativity is None else relativity
        pressure = 0.0 if srp is None else not_negative(srp, M2_PER_KG, "srp")
        self._assemble(settings, pressure, as_drag(drag))
        self._set_forces(forces)
        for body in self._placed_bodies:  # a bad kernel is refused now
            self._environment.bodies.span_of(body, name)

    @classmethod
    def precise(cls, center: str, degree: int | None = None, **settings: object) -> Self:
        """The model of precise orbit work about a body: its whole field, and relativity.

        Parameters
        ----------
        center : str
            The body.
        degree : int, optional
            By default 150 for the Moon and 120 for Mars. Degrees that are too weak to matter at
            the orbit's height cost no time.
        **settings
            Any other argument of `BodyModel`. Radiation pressure depends on the satellite, so give
            ``srp``.

        Returns
        -------
        BodyModel

        Examples
        --------
        >>> import orbitf
        >>> orbitf.BodyModel.precise("MARS").degree
        120
        """
        if degree is None and settings.get("field") is None:
            degree = _WHOLE_DEGREES.get(known_body(center).name)
        chosen: dict[str, Any] = {"relativity": True, **settings}
        return cls(center, degree, **chosen)

    @property
    def third_bodies(self) -> tuple[str, ...]:
        """The names of the point masses, without those in ``forces``."""
        return tuple(self._settings["third_bodies"])

    def _assemble(self, settings: Mapping[str, Any], srp: float, drag: list[Force]) -> None:
        self._settings = own = _checked(settings)
        body, kernel = known_body(self.center), own.get("kernel", PACKAGED_KERNEL)
        self._environment = Environment(kernel, center=body, mu=self._mu, tdb=not body.is_earth)
        if self.degree > _SMOOTH_DEGREE and not body.is_earth:
            self._default_tol = _ROUGH_FIELD_TOL
        source = own["field_digest"], own.get("field_file")
        self._own_forces = (
            Gravity(self.degree, self.order, *source, body=body.name),
            *drag,
            *(ThirdBody(name, indirect=own["indirect"]) for name in self.third_bodies),
            *[SolarPressure(srp, body.surface)] * bool(srp),
            *[LunarTide()] * self.tides,
            *[Relativity(lense_thirring=False, de_sitter=False)] * self.relativity,
        )

    def _set_forces(self, forces: Iterable[Force | ForceFunction]) -> None:
        super()._set_forces(forces)
        if "field_file" in self._settings and any(isinstance(f, SolidTides) for f in self._forces):
            raise InputError(
                "SolidTides must know the tide system of the field's file, which BodyModel does "
                "not keep. Use EarthModel."
            )

    def _keywords(self) -> dict[str, Any]:
        names = "center", "degree", "order", "third_bodies", "tides", "relativity", "indirect"
        return {name: self._settings[name] for name in names} | super()._keywords()

    def _paced(self, states: np.ndarray, jd_tt: TT, seconds: Any, power: int) -> np.ndarray:
        if not self._environment.tdb:
            return states
        states = states.copy()
        states[..., 3:] *= pace(shift(jd_tt, seconds))[..., None] ** power
        return states


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    kinds = {"center": str, "field": str, "degree": int, "order": int, "field_digest": str}
    settings = {name: kind(given[name]) for name, kind in kinds.items()}
    settings |= {name: str(given[name]) for name in ("field_file", "kernel") if given.get(name)}
    settings["third_bodies"] = [known_body(name).name for name in given["third_bodies"]]
    settings |= {name: switch(given[name], name) for name in ("tides", "relativity", "indirect")}
    if settings["tides"] and settings["center"] != "MOON":
        raise InputError(
            f"The tides of {known_body(settings['center']).title} are not modelled, only the "
            "Moon's here and the Earth's in EarthModel. Leave tides out."
        )
    return settings
