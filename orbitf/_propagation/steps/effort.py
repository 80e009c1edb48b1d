"""How many nodes the steps may take, and how closely they are solved, for a tolerance."""

from __future__ import annotations

import math
from typing import NamedTuple

from orbitf._propagation.inputs import SKETCH_TOLERANCE
from orbitf._propagation.steps.transforms import MOST_NODES
from orbitf._simd.lanes import WIDTH

# These were chosen by counting the work, and measuring the error, on low to eccentric orbits.
_NODES_BY_DEGREE = ((8, 32), (20, 48), (45, 64), (90, 96))
# The tolerances at which one vector of nodes will do; the second for a round orbit in a low field.
_FOR_SHORT_STEPS, _FOR_ALL_STEPS = 1e-12, 1e-7
_LOW_DEGREE, _ROUND_ECCENTRICITY = 12, 0.05
_LASTING, _LASTING_SHARE = 1e-10, 1e-3  # of a looser tolerance


class Effort(NamedTuple):
    tolerance: float  # of the tail of a step's series
    lasting: float  # of the errors that add up from step to step
    enough: float  # forces that move a path by less than this are evaluated only once
    fewest_nodes: int
    most_nodes: int


class Problem(NamedTuple):
    degree: int  # of the field, or 0 without one
    is_smooth: bool  # whether the forces have no short feature that few nodes could miss
    has_air: bool  # whose drag at a perigee can pass between the few nodes of a long step
    is_trial: bool

    @property
    def most_nodes(self) -> int:
        """Long steps need fewer nodes per revolution, but their matrices cost the square."""
        return next((nodes for most, nodes in _NODES_BY_DEGREE if self.degree <= most), MOST_NODES)

    def effort(self, tolerance: float, eccentricity: float) -> Effort:
        """A tail dies with its step, so at a loose tolerance the rest is worth a pass or two more.

        A sketch does without those. One evaluation leaves a few times the square of its move.
        """
        fewest = WIDTH if self.is_smooth and tolerance >= _FOR_SHORT_STEPS else 2 * WIDTH
        if self.is_trial and self.is_smooth and tolerance >= SKETCH_TOLERANCE:
            return Effort(tolerance, tolerance, math.sqrt(tolerance / 50), fewest, fewest)
        is_plain = 0 < self.degree <= _LOW_DEGREE and not self.has_air
        is_easy = is_plain and tolerance >= _FOR_ALL_STEPS and eccentricity < _ROUND_ECCENTRICITY
        lasting = min(tolerance, max(_LASTING, _LASTING_SHARE * tolerance))
        return Effort(tolerance, lasting, 0.0, fewest, fewest if is_easy else self.most_nodes)
