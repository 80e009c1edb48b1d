"""The pull of the tides in the oceans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbitf._arguments import whole_number
from orbitf._constants import EGM2008_MU, EGM2008_RADIUS
from orbitf._earth.ocean_tides import HIGHEST_DEGREE, main_waves, wave_weights
from orbitf._earth.solid_tides import wobble
from orbitf._formulas.geopotential import Harmonics
from orbitf._models.environment import Environment
from orbitf._models.force import Force
from orbitf._models.forces.solid_tides import check_mean_pole
from orbitf._models.settings import check_switches
from orbitf._time.chebyshev import shared
from orbitf._time.earth_orientation import arguments_of_tides
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT

# C₂₁ and S₂₁ for an arcsecond of m₁ and of m₂ (IERS Conventions 2010, equation 6.24).
_POLE_TIDE = -2.1778e-10 * np.array([1, -0.01724]), -1.7232e-10 * np.array([-0.03365, 1])
# M4 turns a full circle in a quarter day. Its last terms are 6e-7, and its true misfit is 1e-8.
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class OceanTides(Force):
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
        check_switches(self, "admittance", "pole")
        check_mean_pole(self)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        columns = len(main_waves()[1]) + 2 * self.pole
        weights = partial(self._weights, environment)
        return {"ocean_tides": Input(columns, weights, tolerance=_TOLERANCE)}

    def harmonics(self) -> Sequence[Harmonics]:
        parts = np.array(main_waves()[1:])[..., : self.degree + 1, : self.degree + 1]
        if self.pole:
            parts = np.pad(parts, ((0, 0), (0, 2), (0, 0), (0, 0)))
            parts[:, -2:, 2, 1] = _POLE_TIDE
        return [Harmonics(EGM2008_MU, EGM2008_RADIUS, parts[0], parts[1], "ocean_tides")]

    def _weights(self, environment: Environment, tt: TT) -> np.ndarray:
        weights = wave_weights(self.admittance).on(tt, arguments_of_tides(tt, environment.subdaily))
        if not self.pole:
            return weights
        pole = shared(wobble, tt, environment.subdaily, self.mean_pole)
        return np.concatenate([weights, pole], axis=-1)
