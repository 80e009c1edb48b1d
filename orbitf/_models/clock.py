"""Motion by the clock TDB, with the seconds of TT as the independent variable.

With k = d(TDB)/d(TT), the position obeys r″ = k² a + (k′/k) r′, and the velocity per second of TDB
is r′/k. So times mean the same in every model, and only velocities are scaled, by 3e-10.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitf._formulas.geopotential import Harmonics
from orbitf._formulas.vectors import dot
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._time.chebyshev import GridFit, shared
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT, _tdb_minus_tt

_DEGREE = 16  # to which the field is scaled; the rest is 1e-14 of the whole pull at most
_gain = GridFit(lambda jd1, jd2: _tdb_minus_tt(jd1, jd2, rates=True)[1:].T, 16, 16)  # k − 1
_gain_and_rate = GridFit(lambda jd1, jd2: _gain(jd1, jd2, rates=True).T, 16, 16)


def pace(tt: TT) -> np.ndarray:
    """k."""
    return 1 + _gain(*tt)[0]


def _columns(tt: TT) -> np.ndarray:
    """k² − 1 and k′."""
    return shared(_gain_and_rate.at, tt) * (2, 1)


@dataclass(frozen=True, eq=False)
class TdbClock(Force):
    """It comes after the formulas, whose sum it scales. ``fields`` are the centre's static ones."""

    fields: Sequence[Harmonics]

    def inputs(self, environment: Environment) -> dict[str, Input]:
        return {"clock": Input(2, _columns, tolerance=1e-3)}

    def harmonics(self) -> Sequence[Harmonics]:
        def weighted(terms: np.ndarray) -> np.ndarray:
            return np.multiply.outer((1, 0), terms[: _DEGREE + 1, : _DEGREE + 1])

        return [f._replace(c=weighted(f.c), s=weighted(f.s), weights="clock") for f in self.fields]

    def _added_to(self, total: list[Any], at: ForceArguments) -> list[Any]:
        gain, rate = at.inputs["clock"]
        central = -at.environment.mu * dot(at.r, at.r) ** -1.5
        parts = zip(total, at.r, at.v, strict=True)
        return [a + (gain * (a + central * r) + rate * v) for a, r, v in parts]
