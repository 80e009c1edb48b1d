"""A force as one object: its formula, its tabulated inputs, its parameters and its kinks."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np

from orbitf._errors import InputError, OrbitfError, SeriesError
from orbitf._formulas.geopotential import Harmonics
from orbitf._models.environment import Environment
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._time.input_tables import Input

ForceFunction = Callable[[Any, Any, Any], Any]  # of t, r and v, which are traced numbers
_CLASSES: dict[tuple[str | None, str], type[Force]] = {}


@dataclasses.dataclass(frozen=True)
class PathInput:
    """An input that makes its own table, because it depends on where the satellite goes."""

    columns: int
    table: Callable[[TableRequest], InputTable]


class ForceArguments(NamedTuple):
    """What a formula is given. The numbers are traced, so write it with NumPy's functions.

    Attributes
    ----------
    t : number
        Seconds from the orbit's epoch.
    r, v : array of three numbers
        The position and the velocity in GCRF, in km and km/s.
    inputs : mapping
        The columns of each input, by its name.
    parameters : mapping
        The value of each parameter, by its name: one number, or a tuple of them.
    """

    t: Any
    r: Any
    v: Any
    inputs: Mapping[str, Any]
    parameters: Mapping[str, Any]


def _home_of(cls: type) -> str | None:
    return None if cls.__module__.startswith("orbitf.") else cls.__module__


@dataclasses.dataclass(frozen=True)
class Force:
    """Base of the forces. Subclass it as a frozen dataclass whose fields are its settings.

    Fields hold plain data: numbers, text, booleans, None, or tuples of those. Those named in the
    class attribute ``parameters`` are read from ``at.parameters``, never from ``self``: they can
    then be changed, differentiated and fitted without tracing the formula again. The formula must
    depend on nothing but its arguments and the fields. In it, ``np.where``, ``np.maximum`` and
    ``abs`` declare a kink, at which a step ends.

    Examples
    --------
    A push along the velocity that comes and goes once a day:

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import orbitf
    >>> @dataclass(frozen=True)
    ... class DailyPush(orbitf.Force):
    ...     push: float = 1e-9
    ...     parameters = ("push",)
    ...
    ...     def inputs(self, environment):
    ...         phase = lambda jd: np.cos(2 * np.pi * (jd[0] % 1 + jd[1]))[..., None]
    ...         return {"phase": orbitf.Input(1, phase)}
    ...
    ...     def acceleration(self, at):
    ...         size = at.parameters["push"] * at.inputs["phase"][0]
    ...         return size * at.v / np.linalg.norm(at.v)
    >>> orbitf.J2(forces=[DailyPush()]).with_parameters(push=2e-9).parameters
    {'push': 2e-09}
    """

    parameters: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        _CLASSES[_home_of(cls), cls.__name__] = cls

    def inputs(self, environment: Environment) -> Mapping[str, Input | PathInput]:
        """The tabulated inputs that the formula reads.

        Parameters
        ----------
        environment : Environment
            The model's own inputs: ``environment.sun``, ``.moon`` and ``.earth_axes``.

        Returns
        -------
        dict of str to Input
            Forces that use one name share one table.
        """
        return {}

    def acceleration(self, at: ForceArguments) -> Sequence[Any]:
        """The formula.

        Parameters
        ----------
        at : ForceArguments
            The time, the state, the inputs and the parameters.

        Returns
        -------
        sequence of three numbers
            The acceleration in GCRF, in km/s².
        """
        return (0.0, 0.0, 0.0)

    def harmonics(self) -> Sequence[Harmonics]:
        """What the force adds to the Earth's gravity field, in spherical harmonics.

        Returns
        -------
        sequence of Harmonics
            Empty for a force that is a formula.
        """
        return ()

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        """Refuse, or warn of, a span that the force's data do not cover.

        Parameters
        ----------
        jd_tt : tuple of float
            The orbit's epoch, as a two-part Julian date in TT.
        start, stop : float
            The ends of the span, in seconds from the epoch.
        """

    def describe(self) -> dict[str, Any]:
        """The name and the settings, which is what a saved file holds of the force.

        Returns
        -------
        dict
            Plain data.
        """
        settings = {f.name: _plain(getattr(self, f.name)) for f in dataclasses.fields(self)}
        home = _home_of(type(self))
        return {"name": type(self).__name__, **({"module": home} if home else {}), **settings}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        """Make the force again.

        Parameters
        ----------
        description : dict
            What ``describe`` returned.

        Returns
        -------
        Force
        """
        names = [field.name for field in dataclasses.fields(cls) if field.name in description]
        return cls(**{name: _frozen(description[name]) for name in names})


def parameters_of(force: Force) -> dict[str, float]:
    """By name. A tuple gives one parameter for each item, such as "drag[0]"."""
    values = {}
    for name in force.parameters:
        value = getattr(force, name, None)
        many = isinstance(value, tuple)
        for index, item in enumerate(value if isinstance(value, tuple) else (value,)):
            if not isinstance(item, Real) or not math.isfinite(item):
                raise InputError(
                    f"The parameter {name} of {type(force).__name__} must be a finite number "
                    f"without units, or a tuple of them, not {value!r}."
                )
            values[f"{name}[{index}]" if many else name] = float(item)
    return values


def with_parameters(force: Force, values: Mapping[str, float]) -> Force:
    """The force with those of ``values`` that are its own."""
    now = parameters_of(force) | dict(values)
    changed: dict[str, Any] = {}
    for name in force.parameters:
        old = getattr(force, name)
        many = isinstance(old, tuple)
        changed[name] = tuple(now[f"{name}[{i}]"] for i in range(len(old))) if many else now[name]
    return dataclasses.replace(force, **changed) if changed else force


def restored(description: str | Mapping[str, Any]) -> Force:
    """A saved force. A file holds no code, so its class must already be defined."""
    if not isinstance(description, str):
        key = description.get("module"), description["name"]
        if key[0] is None:
            getattr(import_module("orbitf"), key[1], None)  # ours are loaded on first use
        if key in _CLASSES:
            return _CLASSES[key].from_description(description)
    return UnsavedForce(json.dumps(description))


@dataclasses.dataclass(frozen=True)
class FunctionForce(Force):
    """A user's f(t, r, v). It is traced at every call, since what it reads may have changed."""

    function: ForceFunction

    def acceleration(self, at: ForceArguments) -> Any:
        return self.function(at.t, np.array(at.r, dtype=object), np.array(at.v, dtype=object))


@dataclasses.dataclass(frozen=True)
class UnsavedForce(Force):
    """Stands for a force whose code is not at hand, in a loaded ephemeris."""

    description: str  # as JSON

    def describe(self) -> Any:
        return json.loads(self.description)

    @property
    def __name__(self) -> str:
        described = self.describe()
        return str(described if isinstance(described, str) else described["name"])

    def __call__(self, *_: object) -> NoReturn:
        raise InputError(
            f"The force {self.__name__!r} is not stored in the file. To propagate again, make the "
            "model anew with forces=[...], or define the force's class before loading the file."
        )

    def acceleration(self, at: ForceArguments) -> NoReturn:
        self()


def checked_acceleration(force: Force, at: ForceArguments) -> list[Any]:
    """Three components, or a refusal that names the force."""
    code = force.function if isinstance(force, FunctionForce) else type(force)
    name = getattr(code, "__name__", code)
    try:
        result = force.acceleration(at)
    except (OrbitfError, MemoryError):
        raise
    except Exception as error:
        call = "f(t, r, v)" if isinstance(force, FunctionForce) else "acceleration(at)"
        raise SeriesError(
            f"The force {name} fails with {type(error).__name__}: {error}. It is called as "
            f"{call}, with power series in s, km and km/s; r and v have three components."
        ) from error
    if (
        not isinstance(result, Sequence | np.ndarray)
        or np.shape(np.array(result, object)) != (3,)
        or any(part is None or isinstance(part, str) for part in result)
    ):
        raise SeriesError(
            f"The force {name} must return three accelerations in km/s², as plain numbers."
        )
    return list(result)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"A force's settings are numbers, text, None or tuples of those, not {value!r:.60}."
    )


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
