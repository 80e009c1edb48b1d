"""A user's function whose clock is tied to a date."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from astropy.time import Time

from orbitf._errors import InputError
from orbitf._models.environment import Environment, one_date
from orbitf._models.force import ForceArguments, ForceFunction, FunctionForce
from orbitf._time.input_tables import Input


@dataclass(frozen=True, init=False)
class TimedForce(FunctionForce):
    """A function f(t, r, v) whose ``t`` counts seconds from a date, not from the orbit's epoch.

    A run that is cut in two, or goes back, then meets the same force. A subclass of `Force` gets
    such a clock from ``environment.seconds_since(date)``.

    Parameters
    ----------
    function : callable
        As in a model's ``forces``.
    since : Time
        The date at which ``t`` is 0.

    Raises
    ------
    InputError
        If ``function`` cannot be called, or ``since`` is not one date.

    Examples
    --------
    >>> import numpy as np, orbitf
    >>> from astropy.time import Time
    >>> def outgassing(t, r, v):
    ...     return 1e-10 * np.exp(-t / 40000) * v / np.sqrt(v @ v)
    >>> model = orbitf.J2(forces=[orbitf.TimedForce(outgassing, since=Time("2024-03-01"))])
    """

    _since: tuple[float, float]

    def __init__(self, function: ForceFunction, since: Time) -> None:
        if not callable(function):
            raise InputError(f"function is {function!r}. Give a function f(t, r, v).")
        vars(self).update(function=function, _since=one_date(since, "since"))

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"t": Input(1, partial(environment._elapsed, self._since))}

    def acceleration(self, at: ForceArguments) -> Any:
        return super().acceleration(at._replace(t=at.inputs["t"][0]))

    def describe(self) -> dict[str, Any]:
        return {"name": self._name, "module": "a function", "since_jd_tt": list(self._since)}
