"""The corrections of general relativity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orbitf._bodies.planets import geodesic_precession
from orbitf._constants import EARTH_ANGULAR_MOMENTUM, SPEED_OF_LIGHT
from orbitf._formulas.gravitation import de_sitter, lense_thirring, schwarzschild
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._time.input_tables import Input


@dataclass(frozen=True)
class Relativity(Force):
    """General relativity, by the IERS Conventions (2010), section 10.3.

    ``EarthModel(relativity=True)`` adds all three terms. About another body only the first is
    modelled, so switch the others off.

    Parameters
    ----------
    schwarzschild : bool
        The term of the centre's mass, 2e-8 m/s² in low Earth orbit.
    lense_thirring : bool
        The term of its rotation, a hundred times smaller.
    de_sitter : bool
        The term of its motion about the Sun, smaller again.

    Raises
    ------
    InputError
        If a setting is not True or False.

    Examples
    --------
    >>> import orbitf
    >>> model = orbitf.EarthModel(forces=[orbitf.Relativity(de_sitter=False)])
    """

    schwarzschild: bool = True
    lense_thirring: bool = True
    de_sitter: bool = True

    def _effects(self) -> Sequence[str]:
        terms = ("schwarzschild", "lense_thirring", "de_sitter")
        return [f"the term {term} of Relativity" for term in terms if getattr(self, term)]

    def _needs_earth(self) -> str | None:
        beyond_mass = self.lense_thirring or self.de_sitter
        return "Relativity with lense_thirring or de_sitter" if beyond_mass else None

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        inputs = {"axes": environment.axes} if self.lense_thirring else {}
        if self.de_sitter:
            inputs["geodesic_precession"] = Input(3, geodesic_precession)
        return inputs

    def acceleration(self, at: ForceArguments) -> list[Any]:
        terms, mu = [], at.environment.mu
        if self.schwarzschild:
            terms.append(schwarzschild(at.r, at.v, mu, SPEED_OF_LIGHT))
        if self.lense_thirring:
            momentum = [EARTH_ANGULAR_MOMENTUM * part for part in at.inputs["axes"][3:]]
            terms.append(lense_thirring(at.r, at.v, momentum, mu, SPEED_OF_LIGHT))
        if self.de_sitter:
            terms.append(de_sitter(at.v, at.inputs["geodesic_precession"]))
        return [sum(term[i] for term in terms) for i in range(3)]
