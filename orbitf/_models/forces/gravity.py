"""The centre's gravity field beyond its central term."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from orbitf._bodies.sun_and_moon import span_text
from orbitf._errors import InputError, OrbitfWarning, collect_warnings, warn
from orbitf._files import stamp_of
from orbitf._formulas.geopotential import Harmonics
from orbitf._frames.body_axes import check_librations
from orbitf._models.environment import Environment
from orbitf._models.fields.field_drift import drifting
from orbitf._models.fields.gravity_field import GravityField, Variation, shipped_field
from orbitf._models.fields.icgem import read_icgem
from orbitf._models.force import Force
from orbitf._time.earth_orientation import warn_if_unmeasured
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT, shift

# C₂₀ wanders by 5e-10 over the decades, and the two tide systems lie 4.2e-9 apart.
_C20_OF_SYSTEM = {"tide_free": -4.841651e-4, "zero_tide": -4.841693e-4}
_C20_SPREAD = 1e-9


@dataclass(frozen=True)
class Gravity(Force):
    """The built-in field of ``body``, or the file ``path``.

    The file's terms that vary are taken at the Julian date ``date``, or follow the date if
    ``time_variable``. The coefficients are read only when they are used, and must match ``digest``.
    """

    degree: int
    order: int
    digest: str
    path: str | None = None
    date: float | None = None
    time_variable: bool = False
    body: str = "EARTH"

    def _parts(self) -> dict[str, Force]:
        return {"field": self} if self.degree >= 2 else {}

    @property
    def field(self) -> GravityField:
        with collect_warnings():  # they were given when the model was made
            source = self.path, self.date, self.time_variable, self.body
            field = read_field(self.degree, self.order, *source)
        if field.digest() != self.digest:
            raise InputError(
                f"The gravity field in {self.path or 'this release'} is not the one that "
                "the ephemeris was made with. Make the model anew."
            )
        return field

    @property
    def variation(self) -> Variation | None:
        return self.field.variation if self.time_variable else None

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        if (variation := self.variation) is None or not variation.factors:
            return {}
        functions = partial(_time_factors, variation), partial(_interval_ends, variation)
        return {"field_variation": Input(len(variation.factors), *functions)}

    def harmonics(self) -> Sequence[Harmonics]:
        field = self.field
        parts = [Harmonics(field.mu, field.radius, field.c, field.s)] if self.degree >= 2 else []
        if (variation := field.variation) is not None and variation.factors:
            parts.append(Harmonics(field.mu, field.radius, *variation[1:3], "field_variation"))
        return parts

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        ends = shift(jd_tt, np.array([start, stop]))
        if self.degree >= 2 and self.body == "EARTH":
            warn_if_unmeasured(ends, predictions_suffice=True)
        elif self.degree >= 2 and self.body == "MOON":
            check_librations(ends)
        if (variation := self.variation) is not None:
            dates, (first, last) = np.add(*ends), variation.span
            if dates.min() < first or dates.max() > last:
                raise InputError(
                    f"The span {span_text(ends)} goes beyond the field in {self.path}, which "
                    f"covers {span_text((np.array(variation.span), 0.0))}. Shorten it, or take the "
                    "field at one date with field_epoch= (--field-epoch)."
                )


def read_field(
    degree: int,
    order: int,
    path: str | None,
    date: float | None,
    time_variable: bool = False,
    body: str = "EARTH",
) -> GravityField:
    if path is None:
        field = shipped_field(body, degree, order)
        return drifting(field) if time_variable and degree >= 2 else field
    try:
        stamp = stamp_of(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the gravity field {path}: {cause}") from None
    field, warnings = _read_once(stamp, path, degree, order, date, time_variable, body)
    warn.again(warnings)
    return field


def field_varies(degree: int, order: int, path: str | None) -> bool:
    with collect_warnings():
        return read_field(degree, order, path, None, time_variable=True).varies


def tide_system_for_tides(field: GravityField) -> str:
    """The stated tide system, held against C₂₀; or else the one that C₂₀ suggests."""
    stated, c20 = field.tide_system, field.c[2, 0] if len(field.c) > 2 else 0.0
    seen = next((name for name, c in _C20_OF_SYSTEM.items() if abs(c20 - c) < _C20_SPREAD), None)
    if stated == "unknown":
        warn.assumed(
            f"The field {field.name} does not state its tide system, which the solid tides need. "
            f"It is taken as {seen or 'tide_free'}{', from its C20' if seen else ''}. Add a line "
            "such as `tide_system zero_tide` to its header."
        )
        return seen or "tide_free"
    if seen not in (None, stated):
        warn.suspect(
            f"The field {field.name} states the tide system {stated}, but its C20 = {c20:.7e} is "
            f"that of a {seen} field. The solid tides follow the statement: check the header."
        )
    return stated


@lru_cache(maxsize=4)
def _read_once(
    stamp: tuple[int, ...],
    path: str,
    degree: int,
    order: int,
    date: float | None,
    follow: bool,
    body: str,
) -> tuple[GravityField, list[OrbitfWarning]]:
    with collect_warnings() as warnings:
        return read_icgem(path, degree, order, date, follow, body), warnings


def _time_factors(variation: Variation, tt: TT) -> np.ndarray:
    """A trial step may look past the ends of the field, where the last interval goes on."""
    (first, last), date = variation.span, np.add(*tt)
    opened = (
        f._replace(
            start=f.start if f.start > first else -np.inf, stop=f.stop if f.stop < last else np.inf
        )
        for f in variation.factors
    )
    return np.stack([factor.at(date) for factor in opened], axis=-1)


def _interval_ends(variation: Variation, first: float, last: float) -> TT:
    ends = np.unique([(factor.start, factor.stop) for factor in variation.factors])
    return ends[(first < ends) & (ends < last)], 0.0
