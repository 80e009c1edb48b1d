"""A force as one object: its formula, its tabulated inputs, its parameters and its kinks."""

from __future__ import annotations

import dataclasses
import json
import math
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache
from importlib import import_module
from numbers import Real
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import astropy.units as u
import numpy as np

from orbitf._arguments import pure_number, scalar
from orbitf._errors import InputError, OrbitfError, SeriesError
from orbitf._formulas.geopotential import Harmonics
from orbitf._models.encounters import Neighbour
from orbitf._models.environment import Environment
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT

ForceFunction = Callable[[Any, Any, Any], Any]  # of t, r and v, which are traced numbers
METRES_PER_KM = 1e3
M2_PER_KG = u.m**2 / u.kg
_REGISTRY: dict[tuple[str | None, str], type[Force]] = {}  # by module, or None for ours, and name


class Parameter(str):
    """The name of a force's parameter, with what is known of it. It serves wherever the name does.

    Parameters
    ----------
    name : str
        That of the force's field.
    unit : Unit, optional
        The unit of its plain number. The force then also takes a Quantity.
    per_mass : bool
        Whether it is per unit of the spacecraft's mass, and so grows as burns spend propellant.
    prior : float, optional
        How large it could plausibly be, in that unit. A fit that cannot do better says so.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> sail = orbitf.Parameter("sail", u.m**2 / u.kg, per_mass=True)
    >>> sail == "sail", sail.per_mass
    (True, True)
    """

    unit: u.UnitBase | None
    per_mass: bool
    prior: float | None

    def __new__(
        cls,
        name: str,
        unit: u.UnitBase | None = None,
        *,
        per_mass: bool = False,
        prior: float | None = None,
    ) -> Self:
        self = super().__new__(cls, name)
        self.unit, self.per_mass, self.prior = unit, per_mass, prior
        return self


def area_over_mass(name: str) -> Parameter:
    return Parameter(name, M2_PER_KG, per_mass=True, prior=0.01)


def accelerations(*names: str) -> tuple[Parameter, ...]:
    """The prior is ten times the pressure of sunlight on most satellites."""
    return tuple(Parameter(name, u.m / u.s**2, prior=1e-6) for name in names)


@dataclasses.dataclass(frozen=True)
class PathInput:
    """An input that makes its own table, because it depends on where the satellite goes."""

    columns: int
    table: Callable[[TableRequest], InputTable]
    at: Callable[[TT, float, np.ndarray], np.ndarray]  # of an epoch, seconds and one position


class ForceArguments(NamedTuple):
    """What a formula is given. The numbers are traced, so write it with NumPy's functions.

    Attributes
    ----------
    t : number
        Seconds from the orbit's epoch.
    r, v : array of three numbers
        The position and the velocity in GCRF, in km and km/s.
    inputs : mapping
        The columns of each input, by the name that this force gave it.
    parameters : mapping
        The value of each parameter, by its name: one number, or a tuple of them.
    environment : Environment
        The centre and the model's conventions.
    """

    t: Any
    r: Any
    v: Any
    inputs: Mapping[str, Any]
    parameters: Mapping[str, Any]
    environment: Environment = Environment()


@dataclasses.dataclass(frozen=True)
class Force:
    """Base of the forces. Subclass it as a frozen dataclass whose fields are its settings.

    Fields hold plain data: numbers, text, booleans, None, or tuples of those. Those named in the
    class attribute ``parameters`` are read from ``at.parameters``, never from ``self``: they can
    then be changed, differentiated and fitted without tracing the formula again. A `Parameter` in
    place of a name gives it a unit, or makes it follow the mass. The formula must depend on nothing
    but its arguments and the fields. In it, ``np.where``, ``np.maximum`` and ``abs`` declare a
    kink, at which a step ends.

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
    _needs_kernel: ClassVar[bool] = False  # whether ERFA's series are too coarse for it

    def __init_subclass__(cls) -> None:
        _REGISTRY[None if cls._is_built_in() else cls.__module__, cls.__name__] = cls

    @classmethod
    def _is_built_in(cls) -> bool:
        return cls.__module__.startswith("orbitf.")

    def __post_init__(self) -> None:
        for name in self.parameters:
            value, unit = getattr(self, name, None), getattr(name, "unit", None)
            if unit is not None and not isinstance(value, tuple):
                has_unit = hasattr(value, "unit")
                number = scalar(value, unit, name) if has_unit else pure_number(value, name)
                object.__setattr__(self, name, number)
        for field in dataclasses.fields(self):
            if field.type == "bool" and self._is_built_in():
                object.__setattr__(self, field.name, switch(getattr(self, field.name), field.name))

    def _effects(self) -> Sequence[str]:
        """What it models, which no other force of the model may. Of a user's that is unknown."""
        return [type(self).__name__] if self._is_built_in() else []

    def _needs_earth(self) -> str | None:
        """What in it holds only about the Earth, if anything does."""
        return None

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _parts(self) -> dict[str, Force]:
        """By the names under which `Model.accelerations` lists them."""
        words = re.sub("(?<=[a-z])(?=[A-Z])", "_", self._name).lower()
        return {words if self._is_built_in() else self._name: self}

    def _neighbours(self) -> Sequence[Neighbour]:
        """The bodies that an orbit under it may pass or hit."""
        return ()

    def _has_users_code(self) -> bool:
        return not self._is_built_in()

    def _added_to(self, total: list[Any], at: ForceArguments) -> list[Any]:
        return [a + b for a, b in zip(total, checked_acceleration(self, at), strict=True)]

    def _keywords(self) -> dict[str, Any]:
        """From which `_from_keywords` makes it again."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}

    @classmethod
    def _from_keywords(cls, keywords: dict[str, Any]) -> Self:
        return cls(**keywords)

    def _amended(self, **keywords: Any) -> Self:
        return self._from_keywords(self._keywords() | keywords)

    def _with(self, **fields: Any) -> Self:
        return dataclasses.replace(self, **fields)._declaring(self.parameters)

    def _declaring(self, parameters: tuple[str, ...]) -> Self:
        """A model may know more of the parameters than the class does."""
        object.__setattr__(twin := copy(self), "parameters", parameters)
        return twin

    def inputs(self, environment: Environment) -> Mapping[str, Input | PathInput]:
        """The tabulated inputs that the formula reads.

        Parameters
        ----------
        environment : Environment
            The model's own inputs: ``environment.sun``, ``.position_of(body)`` and ``.axes``.

        Returns
        -------
        dict of str to Input
            Forces that give the same `Input` object share one table.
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
        """What the force adds to the centre's gravity field, in spherical harmonics.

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
        settings = {_key(f): _plain(getattr(self, f.name)) for f in dataclasses.fields(self)}
        home = {} if self._is_built_in() else {"module": type(self).__module__}
        return {"name": type(self).__name__, **home, **settings}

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
        fields = [f for f in dataclasses.fields(cls) if f.init and _key(f) in description]
        return cls(**{f.name: _frozen(description[_key(f)]) for f in fields})


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def parameters_of(force: Force) -> dict[Parameter, float]:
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
            key = name
            if many or not isinstance(key, Parameter):
                key = Parameter(f"{name}[{index}]" if many else name)
                vars(key).update(getattr(name, "__dict__", {}))
            values[key] = float(item)
    return values


def with_parameters(force: Force, values: Mapping[str, float]) -> Force:
    """The force with those of ``values`` that are its own."""
    now = {str(name): value for name, value in parameters_of(force).items()} | dict(values)
    changed: dict[str, Any] = {}
    for name in force.parameters:
        old = getattr(force, name)
        many = isinstance(old, tuple)
        changed[name] = tuple(now[f"{name}[{i}]"] for i in range(len(old))) if many else now[name]
    return force._with(**changed) if changed else force


@cache
def _import_ours() -> None:
    package = import_module("orbitf._models.forces")
    for found in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{found.name}")


def force_class(name: str, module: str | None = None) -> type[Force] | None:
    """A file holds no code, so a user's class must already be defined. Ours load when needed."""
    if module is None and (None, name) not in _REGISTRY:
        _import_ours()
    return _REGISTRY.get((module, name))


def restored(description: str | Mapping[str, Any]) -> Force:
    """A saved force, or what stands for it."""
    if not isinstance(description, str) and (
        kind := force_class(description["name"], description.get("module"))
    ):
        return kind.from_description(description)
    return UnsavedForce(json.dumps(description))


@dataclasses.dataclass(frozen=True)
class FunctionForce(Force):
    """A user's f(t, r, v). It is traced at every call, since what it reads may have changed."""

    function: ForceFunction

    def _effects(self) -> Sequence[str]:
        return ()

    @property
    def _name(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    def _parts(self) -> dict[str, Force]:
        return {self._name: self}

    def acceleration(self, at: ForceArguments) -> Any:
        return self.function(at.t, np.array(at.r, dtype=object), np.array(at.v, dtype=object))


@dataclasses.dataclass(frozen=True)
class UnsavedForce(Force):
    """Stands for a force whose code is not at hand, in a loaded ephemeris."""

    description: str  # as JSON
    _effects = FunctionForce._effects

    def describe(self) -> Any:
        return json.loads(self.description)

    @property
    def _name(self) -> str:
        described = self.describe()
        return str(described if isinstance(described, str) else described["name"])

    @property
    def __name__(self) -> str:
        return self._name

    def __call__(self, *_: object) -> NoReturn:
        raise InputError(
            f"The force {self.__name__!r} is not stored in the file. To propagate again, make the "
            "model anew with forces=[...], or define the force's class before loading the file."
        )

    def acceleration(self, at: ForceArguments) -> NoReturn:
        self()


def checked_acceleration(force: Force, at: ForceArguments) -> list[Any]:
    """Three components, or a refusal that names the force."""
    name = force._name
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


def _key(field: dataclasses.Field[Any]) -> str:
    """In a description, whose own keys tell the class."""
    return f"its {field.name}" if field.name in ("name", "module") else field.name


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
