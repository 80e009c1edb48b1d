"""The tides that the Sun, the Moon and the wobble of the pole raise in the Earth and its oceans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import erfa
import numpy as np

from orbitf._arguments import whole_number
from orbitf._constants import EGM2008_MU, EGM2008_RADIUS
from orbitf._earth.ocean_tides import HIGHEST_DEGREE, main_waves, wave_weights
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
# C₂₁ and S₂₁ for an arcsecond of m₁ and of m₂ (IERS Conventions 2010, equation 6.24).
_OCEAN_POLE_TIDE = -2.1778e-10 * np.array([1, -0.01724]), -1.7232e-10 * np.array([-0.03365, 1])
# M4 turns a full circle in a quarter day. Its last terms are 6e-7, and its true misfit is 1e-8.
_OCEAN_TOLERANCE = 1e-5


@dataclass(frozen=True)
class _EarthTides(Force):
    def __post_init__(self) -> None:
        super().__post_init__()
        name = str(vars(self)["mean_pole"])
        if name not in ("2010", "2018"):
            raise InputError(f'mean_pole must be "2010" or "2018", not {name!r}.')
        object.__setattr__(self, "mean_pole", name)

    def _needs_earth(self) -> str:
        return type(self).__name__


@dataclass(frozen=True)
class SolidTides(_EarthTides):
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

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        tides = Input(len(_TERM), partial(self._coefficients, environment), tolerance=_TOLERANCE)
        return {"solid_tides": tides, "sun": environment.sun, "moon": environment.moon}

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


@dataclass(frozen=True)
class OceanTides(_EarthTides):
    """The ocean tides of FES2004 (Lyard et al. 2006), as the IERS distributes them.

    ``EarthModel(tides=True)`` adds this force with its defaults, and ``tides="full"`` adds it with
    ``admittance`` and ``pole``.

    Parameters
    ----------
    degree : int
        The degree and order, from 2 to 30. It does not depend on the degree of the model's field.
    admittance : bool
        Whether to add the minor waves, interpolated between the 18 main ones.
    pole : bool
        Whether to add the ocean pole tide of degree 2, which is nine tenths of it.
    mean_pole : {"2010", "2018"}
        As for `SolidTides`.

    Raises
    ------
    InputError
        If a setting is not one of those above.

    Examples
    --------
    >>> import orbitf
    >>> model = orbitf.EarthModel(tides="solid", forces=[orbitf.OceanTides(degree=8)])
    """

    degree: int = HIGHEST_DEGREE
    admittance: bool = False
    pole: bool = False
    mean_pole: str = "2010"

    def __post_init__(self) -> None:
        degree = whole_number(self.degree, "The degree of the ocean tides", 2, HIGHEST_DEGREE)
        object.__setattr__(self, "degree", degree)
        super().__post_init__()

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        columns = len(main_waves()[1]) + 2 * self.pole
        weights = partial(self._weights, environment)
        return {"ocean_tides": Input(columns, weights, tolerance=_OCEAN_TOLERANCE)}

    def harmonics(self) -> Sequence[Harmonics]:
        parts = np.array(main_waves()[1:])[..., : self.degree + 1, : self.degree + 1]
        if self.pole:
            parts = np.pad(parts, ((0, 0), (0, 2), (0, 0), (0, 0)))
            parts[:, -2:, 2, 1] = _OCEAN_POLE_TIDE
        return [Harmonics(EGM2008_MU, EGM2008_RADIUS, parts[0], parts[1], "ocean_tides")]

    def _weights(self, environment: Environment, tt: TT) -> np.ndarray:
        weights = wave_weights(self.admittance).on(tt, arguments_of_tides(tt, environment.subdaily))
        if not self.pole:
            return weights
        pole = shared(wobble, tt, environment.subdaily, self.mean_pole)
        return np.concatenate([weights, pole], axis=-1)
