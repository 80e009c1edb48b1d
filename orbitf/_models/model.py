"""What every model is: a body, and a list of forces."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from inspect import signature
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM3_PER_S2, pure_number
from orbitf._bodies.central_bodies import Body, body_with_mu
from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL
from orbitf._errors import InputError
from orbitf._ks.equations import ZonalField
from orbitf._models.encounters import Encounters
from orbitf._models.environment import Environment, Position
from orbitf._models.equations import all_parameters, check_forces
from orbitf._models.force import (
    M2_PER_KG,
    Force,
    ForceFunction,
    FunctionForce,
    Parameter,
    restored,
    with_parameters,
)
from orbitf._models.masses import reference_mass
from orbitf._propagation.clearance import Obstacle
from orbitf._released import Released
from orbitf._time.chebyshev import DAY
from orbitf._time.timescales import TT

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit


class Model(Released):
    """Base of the force models. A model is immutable.

    ``forces`` are functions f(t, r, v) that return an acceleration: seconds from the orbit's
    epoch, km, km/s and km/s², in GCRF.
    """

    _mu: float
    _radius: float  # also the surface; 0 if there is none
    _zonals: tuple[float, ...] = ()  # J₂, J₃, …
    _exact: tuple[Fraction, ...] | None = None  # μ, the radius and the zonals with all digits given
    _pole: str | tuple[float, ...] = "z"
    _default_tol = 1e-16
    _theory: Any = None  # the propagator of a closed theory, which has no equations to integrate
    _environment = Environment()
    _own_forces: tuple[Force, ...] = ()  # those that the model's own settings switch on
    _forces: tuple[Force | ForceFunction, ...] = ()  # those given as forces=
    _UNITS: ClassVar = {"mu": KM3_PER_S2, "radius": KM, "srp": M2_PER_KG}  # of the keywords

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A model cannot be changed. Make a new one with another {name}.")
        super().__setattr__(name, value)

    @property
    def mu(self) -> u.Quantity:
        """The gravitational parameter."""
        return self._mu * KM3_PER_S2

    @property
    def radius(self) -> u.Quantity:
        """The reference radius of the field, and the sphere at which an orbit ends."""
        return self._radius * KM

    @property
    def mu_km3_s2(self) -> float:
        """``mu`` as a plain number."""
        return self._mu

    @property
    def radius_km(self) -> float:
        """``radius`` as a plain number."""
        return self._radius

    @property
    def body(self) -> Body:
        """The central body, with its ``name``."""
        return self._environment.center

    @property
    def default_tol(self) -> float:
        """The tolerance of a propagation that is given none."""
        return self._default_tol

    @property
    def _assumes_pole(self) -> bool:
        """Whether the field of a body other than the Earth is about z only by default."""
        return False

    def _field_axes(self, jd_tt: tuple[float, float]) -> np.ndarray | None:
        """The matrix from GCRF to the axes of the zonal terms at an epoch. None means GCRF's."""
        return None

    @property
    def _depends_on_date(self) -> bool:
        """Whether the motion depends on the orbit's epoch."""
        return any(
            force.inputs(self._environment) or force.harmonics() for force in self._force_list
        )

    @property
    def forces(self) -> tuple[Force | ForceFunction, ...]:
        """What was given as ``forces``."""
        return self._forces

    @property
    def _force_list(self) -> tuple[Force, ...]:
        """Every force beyond the central and zonal terms: the model's own, and then ``forces``."""
        if not self._forces:
            return self._own_forces
        given = (f if isinstance(f, Force) else FunctionForce(f) for f in self._forces)
        return (*self._own_forces, *given)

    @property
    def subdaily(self) -> bool:
        """Whether the model's ITRF has the full Earth orientation."""
        return self._environment.subdaily

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter that a force declares, such as "srp" and "drag" in m²/kg."""
        return {str(name): value for name, value in all_parameters(self._force_list).items()}

    @property
    def _declared(self) -> dict[str, Parameter]:
        """The unit, the prior and the law of mass of each of ``parameters``."""
        return {str(name): name for name in all_parameters(self._force_list)}

    def with_parameters(self, **values: float) -> Self:
        """The same model with other values of some parameters. Nothing is traced again.

        Parameters
        ----------
        **values : float
            Plain numbers, by the names and in the units of ``parameters``.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            If the model has no such parameter.
        """
        known = self.parameters
        if unknown := values.keys() - known.keys():
            raise InputError(
                f"The model has no parameter {min(unknown)!r}, only: {', '.join(known) or 'none'}. "
                "Give it the force first."
            )
        numbers = {name: pure_number(value, name) for name, value in values.items()}
        return self._with_force_lists(
            (with_parameters(force, numbers) for force in self._own_forces),
            (with_parameters(f, numbers) if isinstance(f, Force) else f for f in self._forces),
        )

    def with_forces(self, *forces: Force | ForceFunction) -> Self:
        """The same model with more forces.

        Parameters
        ----------
        *forces : Force or callable
            They are added to ``forces``.

        Returns
        -------
        Model
        """
        return self._with_force_lists(self._own_forces, (*self._forces, *forces))

    def replace(self, **settings: object) -> Self:
        """The same model with other settings.

        Parameters
        ----------
        **settings
            Arguments of its constructor. An order that equals the degree follows a new degree.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            If the constructor has no such argument, or refuses a value.

        Examples
        --------
        >>> import orbitf
        >>> orbitf.EarthModel(8, tides="solid").replace(degree=20).order
        20
        """
        from orbitf._models.model_file import refuse_unknown

        own = self._keywords()
        refuse_unknown(
            settings, [*signature(type(self)).parameters], type(self).__name__, "setting"
        )
        if isinstance(degree := settings.get("degree"), Integral):
            own["order"] = degree if own["order"] == own["degree"] else min(own["order"], degree)
        return self._from_keywords(own | settings)

    def _keywords(self) -> dict[str, Any]:
        """From which `_from_keywords` makes the same model."""
        return {}

    @classmethod
    def _from_keywords(cls, keywords: dict[str, Any]) -> Self:
        return cls(**keywords)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as a TOML file, from which `load` makes it again to the last bit.

        Parameters
        ----------
        path : path
            The file. Those that the model reads are named from its folder, if they lie in it.

        Raises
        ------
        InputError
            If a force or a density is a function, since the file holds no code.

        Examples
        --------
        >>> import pathlib, tempfile, orbitf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder) / "sat.toml"
        ...     orbitf.EarthModel(20, 20).save(path)
        ...     orbitf.Model.load(path).degree
        20
        """
        from orbitf._models import model_file

        model_file.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model from a TOML file.

        Parameters
        ----------
        path : path
            Its key ``model`` names the class. The others are that class's arguments, each with
            its unit appended, as in ``srp_m2_kg``.

        Returns
        -------
        Model

        Raises
        ------
        FormatError
            If a key is misspelt, a value is refused, or a force's class has not been imported.
        """
        from orbitf._models import model_file

        if not isinstance(model := model_file.load(path), cls):
            raise InputError(f"{path} holds a {type(model).__name__}. Use orbitf.Model.load.")
        return model

    def accelerations(self, orbit: Orbit) -> dict[str, u.Quantity]:
        """What each force does to an orbit at its epoch.

        Parameters
        ----------
        orbit : Orbit
            The state. The thrust of its manoeuvres is no part of the model, and is left out.

        Returns
        -------
        dict of str to Quantity, each of shape (3,)
            In GCRF and km/s². One entry is "central", so the values sum to the whole.

        Raises
        ------
        InputError
            If the orbit is about another body, or its date is beyond the model's data.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> list(orbitf.EarthModel().accelerations(orbit))
        ['central', 'field', 'sun', 'moon']
        """
        from orbitf._models.accelerations import accelerations_at

        if (state := getattr(orbit, "_state", None)) is None:
            raise InputError(f"orbit must be an Orbit, not a {type(orbit).__name__}.")
        may_be_default = state.center == "EARTH" and not self._environment.tdb
        if state.center != self.body.name and self.body.mu is not None and not may_be_default:
            raise InputError(
                f"The orbit is about {state.center}, and the model about {self.body.name}."
            )
        self._check_span(state.jd_tt, 0.0, 0.0)
        reference = reference_mass(state.spacecraft, self)
        ratio = reference / state.mass_kg if reference else 1.0
        found = accelerations_at(self, state.jd_tt, state.gcrf_km, ratio)
        return {name: vector * KM / u.s**2 for name, vector in found.items()}

    def _fingerprint(self, jd_tt: TT, seconds: np.ndarray, states: np.ndarray) -> list[np.ndarray]:
        """What users' classes and densities give at these times and states (n, 6)."""
        from orbitf._models.accelerations import black_box_values

        return list(black_box_values(self, jd_tt, seconds, states))

    def _with_sunlight(self, srp: float) -> Self:
        from orbitf._models.forces.radiation import SolarPressure

        return self.with_forces(
            SolarPressure(srp, self._radius if self.body.is_earth else self.body.surface)
        )

    def replacing(self, old: Force, new: Force) -> Self:
        """The same model with one force in place of another of its kind.

        Parameters
        ----------
        old : Force
            The model's drag, or one of ``forces``.
        new : Force
            The same force with other settings.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            If the model lacks ``old``, or ``new`` is of another class.
        """
        swappable = old in self._forces or (old in self._own_forces and "drag" in old.parameters)
        if not swappable or type(new) is not type(old):
            raise InputError(
                "A model's drag, or one of its forces=, can be replaced by another of the same "
                "class. For any other change make a new model."
            )
        return self._with_force_lists(
            (new._declaring(f.parameters) if f == old else f for f in self._own_forces),
            (new if force == old else force for force in self._forces),
        )

    def _with_force_lists(
        self, own: Iterable[Force], given: Iterable[Force | ForceFunction]
    ) -> Self:
        self = copy(self)
        self._own_forces = tuple(own)
        self._set_forces(given)
        return self

    def _set_forces(self, forces: Iterable[Force | ForceFunction]) -> None:
        self._forces = tuple(forces) if isinstance(forces, Iterable) else (forces,)
        for force in self._forces:
            if isinstance(force, type) and issubclass(force, Force):
                raise InputError(
                    f"The force {force.__name__} is a class. Call it: {force.__name__}()."
                )
            if not (callable(force) or isinstance(force, Force)):
                raise InputError(
                    f"forces holds {force!r}. Give functions f(t, r, v), or orbitf.Force objects."
                )
        check_forces(self._force_list, self._environment)
        self._settle()

    def _settle(self) -> None:
        """What follows from the forces."""
        vars(self).pop("_placed_bodies", None)
        if not self._environment.kernel and any(f._needs_kernel for f in self._force_list):
            self._environment = replace(self._environment, kernel=PACKAGED_KERNEL)

    def _set_center(self, mu: float, radius: float) -> None:
        """For the constructors that name no body: only here is it told from μ."""
        self._mu, self._radius = mu, radius
        self._environment = Environment(center=body_with_mu(mu), mu=mu)

    def _constants(self) -> dict[str, Any]:
        return {"mu_km3_s2": self._mu, "radius_km": self._radius}

    def describe(self) -> dict[str, Any]:
        """Every setting as plain data, with the units in the keys.

        Returns
        -------
        dict
        """
        description = {"name": type(self).__name__, **self._constants()}
        if self._forces:
            description["forces"] = [
                f.describe() if isinstance(f, Force) else getattr(f, "__name__", type(f).__name__)
                for f in self._forces
            ]
        return description

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        """Make a model again. On `Model` itself, it is of the kind that the description names.

        Parameters
        ----------
        description : dict
            What ``describe`` returned.

        Returns
        -------
        Model
        """
        kind = getattr(import_module("orbitf"), description["name"], None) if cls is Model else cls
        if not (isinstance(kind, type) and issubclass(kind, cls)):
            raise InputError(f"The model {description['name']!r} is not known to this release.")
        mu, radius = float(description["mu_km3_s2"]), float(description["radius_km"])
        if not (mu > 0 and radius >= 0):
            raise InputError("The model's mu or radius is negative.")
        self = kind.__new__(kind)
        self._set_center(mu, radius)
        self._forces = tuple(map(restored, description.get("forces", [])))
        self._restore(description)
        self._settle()
        return self

    def _restore(self, description: Mapping[str, Any]) -> None:
        """The rest of a description. No file is read, as it may be gone."""

    def _identity(self) -> tuple[Any, ...]:
        return self._mu, self._radius, self._zonals, self._exact, self._pole, self._forces

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, Model) and type(other) is type(self)
        return same_kind and self._identity() == other._identity()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self._mu, self._radius, self._zonals))

    @property
    def _summary(self) -> str:
        """In a few words, for a report."""
        degree = f" to degree {n}" if (n := getattr(self, "degree", None)) else ""
        terms = [name for name, value in self.parameters.items() if value]
        shown = terms if len(terms) <= 3 else [*terms[:2], f"{len(terms) - 2} more terms"]
        return f"{type(self).__name__}{degree}{' with ' * bool(terms)}{', '.join(shown)}"

    def __repr__(self) -> str:
        settings = self.describe()
        name = settings.pop("name")
        return f"{name}({', '.join(f'{key}={value!a}' for key, value in settings.items())})"

    @property
    def _zonal_field(self) -> ZonalField:
        """μ, the radius, and those zonal terms that are no force of their own, in km and s."""
        return ZonalField(self._mu, self._radius, self._zonals)

    def _obstacle(self, tt: tuple[float, float]) -> Obstacle | None:
        """Another body that an orbit could hit."""
        return None

    def _encounters(self, jd_tt: TT) -> Encounters | None:
        """For one run from this epoch, if there are bodies that it could pass or hit."""
        near = [body for force in self._force_list for body in force._neighbours()]
        return Encounters(near, self._environment, jd_tt, self._field_axes(jd_tt)) if near else None

    def _paced(self, states: np.ndarray, jd_tt: TT, seconds: Any, power: int) -> np.ndarray:
        """With velocities for the integrator's clock (``power`` 1), or for the model's (−1)."""
        return states

    def _require_earth(self, subject: str) -> None:
        """Refuse what is tied to the Earth, if the constants are another body's."""
        if not self.body.is_earth:
            raise InputError(
                f"{subject} is defined only about the Earth, and mu = {self._mu:.9g} km3/s2 is "
                "another body's. Use the Earth's constants, or states in GCRF."
            )

    def _check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        """Refuse a span on which the model is not defined."""
        world = self._environment
        for body in self._placed_bodies if self._own_forces or world.kernel else ():
            ends = jd_tt[0], jd_tt[1] + np.array([start, stop]) / DAY
            world.bodies.check(body, world.center.name, ends)
        for force in self._force_list:
            force.check_span(jd_tt, start, stop)

    @cached_property
    def _placed_bodies(self) -> list[str]:
        inputs = (force.inputs(self._environment).values() for force in self._force_list)
        return sorted({item.body for own in inputs for item in own if isinstance(item, Position)})
