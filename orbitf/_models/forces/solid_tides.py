"""The tides that the Sun, the Moon and the wobble of the pole raise in the solid Earth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import erfa
import numpy as np

from orbitf._constants import EGM2008_MU, EGM2008_RADIUS
from orbitf._earth.solid_tides import (
    LOVE_NUMBERS,
    PERMANENT_C20,
    frequency_corrections,
    tide_generating_terms,
    wobble,
)
from orbitf._errors import InputError
from orbitf._formulas.geopotential import Harmonics
from orbitf._models.environment import Environment
from orbitf._models.force import Force
from orbitf._models.settings import check_switches
from orbitf._time.chebyshev import shared
from orbitf._time.earth_orientation import arguments_of_tides
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT

# The columns of the input: which of LOVE_NUMBERS each belongs to, and whether it is an S.
_TERM, _IS_SINE = np.array(
    [(i, sine) for i, (_, m, _) in enumerate(LOVE_NUMBERS) for sine in range(1 + (m > 0))]
).T
_DEGREE, _ORDER = np.array([term[:2] for term in LOVE_NUMBERS])[_TERM].T
_SOURCE = np.where(_DEGREE == 4, _ORDER, _TERM)
_RESPONSE = np.array([k for *_, k in LOVE_NUMBERS])[_TERM] * 1j**_IS_SINE  # S = Re(i (C − iS))
_POLE_TIDE = -1.333e-9 * np.array([[1, -0.0115], [0.0115, 1]])  # from m₁ and m₂ to C₂₁ and S₂₁
_TOLERANCE = 1e-6  # of a force that is 3e-8 of gravity; the misfit is under 1e-10


@dataclass(frozen=True)
class SolidTides(Force):
    """Tides of the solid Earth, by the IERS Conventions (2010), sections 6.2 and 6.4.

    ``EarthModel(tides="solid")`` adds this force with its defaults. It leaves out the permanent
    tide if the model's field already holds it.

    Parameters
    ----------
    pole : bool
        Whether to add the pole tide.
    mean_pole : {"2010", "2018"}
        The mean pole from which the pole tide counts: that of the Conventions as printed, or the
        secular pole of their update, which gravity fields made since 2018 assume.

    Raises
    ------
    InputError
        If a setting is not one of those above.

    Examples
    --------
    >>> import orbitf
    >>> model = orbitf.EarthModel(forces=[orbitf.SolidTides(mean_pole="2018")])
    """

    pole: bool = True
    mean_pole: str = "2010"

    def __post_init__(self) -> None:
        check_switches(self, "pole")
        check_mean_pole(self)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        coefficients = partial(self._coefficients, environment)
        return {"solid_tides": Input(len(_TERM), coefficients, tolerance=_TOLERANCE)}

    def harmonics(self) -> Sequence[Harmonics]:
        c, s = parts = np.zeros((2, len(_TERM), 5, 4))
        parts[_IS_SINE, np.arange(len(_TERM)), _DEGREE, _ORDER] = 1
        return [Harmonics(EGM2008_MU, EGM2008_RADIUS, c, s, "solid_tides")]

    def _coefficients(self, environment: Environment, tt: TT) -> np.ndarray:
        axes = environment.earth_axes.values(tt)
        x, z = axes[..., :3], axes[..., 3:]
        bodies = np.array([environment.bodies.sun(tt), environment.bodies.moon(tt)])
        in_itrf = (erfa.ufunc.pdp(axis, bodies) for axis in (x, erfa.ufunc.pxp(z, x), z))
        terms = tide_generating_terms(*in_itrf)
        changes = (terms[..., _SOURCE] * _RESPONSE).real
        arguments = arguments_of_tides(tt, environment.subdaily)
        changes[..., :5] += frequency_corrections().on(tt, arguments)
        if environment.zero_tide:
            changes[..., 0] -= PERMANENT_C20
        if self.pole:
            changes[..., 1:3] += (
                shared(wobble, tt, environment.subdaily, self.mean_pole) @ _POLE_TIDE
            )
        return changes


def check_mean_pole(force: Force) -> None:
    name = str(getattr(force, "mean_pole"))  # noqa: B009
    if name not in ("2010", "2018"):
        raise InputError(f'mean_pole must be "2010" or "2018", not {name!r}.')
    object.__setattr__(force, "mean_pole", name)
