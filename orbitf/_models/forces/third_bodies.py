"""The pull of the bodies other than the centre, and the tide that the Earth raises in the Moon."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from dataclasses import field as dataclass_field
from functools import partial
from typing import Any, Self

from orbitf import _constants as constants
from orbitf._arguments import whole_number
from orbitf._bodies.central_bodies import known_body
from orbitf._bodies.planets import heliocentric
from orbitf._bodies.sun_and_moon import absolute_path
from orbitf._errors import InputError
from orbitf._formulas.geopotential import field_pull
from orbitf._formulas.gravitation import solid_tide, third_body
from orbitf._formulas.vectors import difference
from orbitf._models.encounters import Neighbour
from orbitf._models.environment import Environment
from orbitf._models.fields.gravity_field import GravityField, shipped_field
from orbitf._models.force import Force, ForceArguments
from orbitf._models.forces.gravity import Gravity, read_field
from orbitf._time.input_tables import Input

_HIGHEST_DEGREE = 100  # the field is a traced formula, whose size grows with the square


@dataclass(frozen=True)
class PointMass(Force):
    """The Sun or the Moon of an EarthModel. ``mu`` is in km³/s²."""

    body: str
    mu: float

    def _effects(self) -> Sequence[str]:
        return [f"the gravity of {known_body(self.body).title}"]

    def _parts(self) -> dict[str, Force]:
        return {self.body.lower(): self}

    def _neighbours(self) -> Sequence[Neighbour]:
        return [Neighbour(self.body, is_solid=False)] * (self.body == "MOON")

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"body": environment.position_of(self.body)}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        return third_body(at.r, at.inputs["body"], self.mu)


SUN = PointMass("SUN", constants.MU_SUN)
MOON = PointMass("MOON", constants.MU_MOON)


@dataclass(frozen=True)
class ThirdBody(Force):
    """The Sun, the Moon or a planet as a point mass, with its own field if you give a degree.

    An orbit that meets its surface ends in `ImpactError`. It goes in any model, which then places
    all bodies by JPL's DE421 unless it has a ``kernel``. In `EarthModel`, ``ThirdBody("MOON")``
    goes with ``moon=False``. The mass is DE440's, and a planet's includes its moons.

    Parameters
    ----------
    body : str
        Its name, such as "MOON".
    degree : int
        Of its gravity field, up to 100. The fields are those of `BodyModel`.
    order : int, optional
        By default the degree.
    field : path, optional
        An ICGEM, PDS SHADR or GMAT .cof file, in place of the built-in field.
    indirect : bool
        Whether to add what the two figures do to the centre's own motion: the body's pull on the
        centre's terms of degree 2, and the pull of its own such terms on the centre.

    Raises
    ------
    InputError
        If the body is unknown, or the field cannot be read.

    Examples
    --------
    >>> import orbitf
    >>> model = orbitf.EarthModel(moon=False, forces=[orbitf.ThirdBody("MOON", degree=20)])
    """

    body: str
    degree: int = 0
    order: int | None = None
    _: KW_ONLY
    field: str | os.PathLike[str] | None = None
    indirect: bool = False
    _digest: str = dataclass_field(default="", init=False, repr=False)
    _needs_kernel = True

    def __post_init__(self) -> None:
        super().__post_init__()
        body, path = known_body(self.body).name, absolute_path(self.field, "field")
        degree = whole_number(self.degree, "The degree of a third body", 0, _HIGHEST_DEGREE)
        order = degree if self.order is None else self.order
        order = whole_number(order, f"With degree {degree}, order", 0, degree)
        if path is not None and degree < 2:
            raise InputError("Give the degree to which the field's file is to be used.")
        digest = read_field(degree, order, path, None, body=body).digest() if degree >= 2 else ""
        vars(self).update(body=body, degree=degree, order=order, field=path, _digest=digest)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        self = cls(description["body"], indirect=description["indirect"])  # which reads no file
        sizes = {name: int(description[name]) for name in ("degree", "order")}
        vars(self).update(sizes, field=description["field"], _digest=description["_digest"])
        return self

    def _effects(self) -> Sequence[str]:
        return [f"the gravity of {known_body(self.body).title}"]

    def _parts(self) -> dict[str, Force]:
        return {self.body.lower(): self}

    def _neighbours(self) -> Sequence[Neighbour]:
        return [Neighbour(self.body, is_solid=True)]

    @property
    def _gravity(self) -> Gravity:
        path = None if self.field is None else str(self.field)
        return Gravity(self.degree, self.order or 0, self._digest, path, body=self.body)

    def _figures(self, center: str) -> tuple[GravityField | None, GravityField | None]:
        """Its own field, and the centre's if that counts."""
        own = self._gravity.field if self.degree >= 2 else None
        return own, shipped_field(center, 2, 2) if self.indirect else None

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        self._gravity.check_span(jd_tt, start, stop)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        inputs = {"body": environment.position_of(self.body)}
        inputs |= {"its axes": environment.axes_of(self.body)} if self.degree >= 2 else {}
        return inputs | ({"axes": environment.axes} if self.indirect else {})

    def acceleration(self, at: ForceArguments) -> list[Any]:
        position, mu = at.inputs["body"], constants.THIRD_BODY_MU[self.body]
        surface = known_body(self.body).surface
        (own, central), back = self._figures(at.environment.center.name), [-x for x in position]
        terms = [third_body(at.r, position, mu, surface)]
        if own is not None:
            axes, constant = at.inputs["its axes"], (own.mu, own.radius)
            r = difference(at.r, position)
            terms.append(field_pull(r, axes, *constant, own.c, own.s, surface))
        if own is not None and central is not None:
            terms.append(field_pull(back, axes, -own.mu, own.radius, own.c[:3, :3], own.s[:3, :3]))
        if central is not None:
            figure = central.radius, central.c, central.s
            terms.append(field_pull(position, at.inputs["axes"], mu, *figure))
        return [sum(parts) for parts in zip(*terms, strict=True)]


@dataclass(frozen=True)
class LunarTide(Force):
    """The Moon's answer of degree 2 to the Earth, with its permanent part."""

    def _parts(self) -> dict[str, Force]:
        return {"solid_tides": self}

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"earth": environment.position_of("EARTH")}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        strength = constants.MOON_LOVE * constants.THIRD_BODY_MU["EARTH"]
        return solid_tide(at.r, at.inputs["earth"], strength * constants.MOON_FIELD_RADIUS**5)


@dataclass(frozen=True)
class Planets(Force):
    """Venus and Jupiter, as point masses that ERFA's series place."""

    def _effects(self) -> Sequence[str]:
        return ["the gravity of Venus", "the gravity of Jupiter"]

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        planets = {name: Input(3, partial(heliocentric, name)) for name in ("VENUS", "JUPITER")}
        return {"sun": environment.sun, **planets}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        venus = third_body(at.r, at.inputs["sun"] + at.inputs["VENUS"], constants.MU_VENUS)
        jupiter = third_body(at.r, at.inputs["sun"] + at.inputs["JUPITER"], constants.MU_JUPITER)
        return [a + b for a, b in zip(venus, jupiter, strict=True)]
