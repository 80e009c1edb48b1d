"""Plumbing that release 0.2.0 made public. It still answers, but `dir` and the manual hide it.

Most of it lives on under the same name with an underscore, and the rest is written here.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any


def _assemble(
    cls: Any, orbit: Any, model: Any, tol: Any, maneuvers: Any, form: Any, axes: Any, span: Any
) -> Any:
    motion = import_module("orbitf._trajectory.closed_form").ClosedFormMotion
    return cls._of(orbit, motion(orbit._state, model, tol, maneuvers, form, axes, span))


class _OrbitType:
    def __get__(self, *_: object) -> type:
        return import_module("orbitf").Orbit


def _of_state(name: str) -> property:
    return property(lambda orbit: getattr(orbit._state, name))


def _form(ephemeris: Any) -> Any:
    return ephemeris._motion.form if ephemeris.dps else ephemeris._motion.with_growth()


# By the first class that has them. None means the name with an underscore, or a field.
_PLUMBING: dict[str, dict[str, Any]] = {
    "Orbit": {
        **{name: _of_state(name) for name in ("body", "has_si_clock", "output_frame")},
        "exact_state": _of_state("exact"),
        "span_seconds": None,
    },
    "Trajectory": dict.fromkeys(
        ["check_span", "noise", "pieces_s", "require_earth", "span_text", "states_in_piece"]
    ),
    "Ephemeris": {
        "assemble": classmethod(_assemble),
        "closed_form": property(_form),
        "field_axes": property(lambda ephemeris: ephemeris._motion.axes),
        "orbit_type": _OrbitType(),
    },
    "SampledEphemeris": dict.fromkeys(["interpolated", "limits_s", "origin_tt", "usable_rows"]),
    "Model": {
        **dict.fromkeys(["assumes_pole", "check_span", "depends_on_date", "field_axes"]),
        **dict.fromkeys(["force_list", "obstacle", "require_earth", "zonal_field"]),
        "environment": property(lambda model: model._environment),
        "exact_constants": property(lambda model: model._exact),
        "zonals": property(lambda model: model._zonals),
    },
    "AirDrag": {"force": property(lambda drag: drag), "of": staticmethod(lambda force: force)},
    "Event": {"signals": None},
    "_Maneuver": dict.fromkeys(["exhaust_km_s", "mass_after"]),
    "Spacecraft": {"coefficient": None, "numbers": lambda self: dict(self._numbers)},
}


def plumbing_of(cls: type) -> dict[str, Any]:
    ours = (base.__name__ for base in cls.__mro__ if base.__module__.startswith("orbitf."))
    return {name: member for base in ours for name, member in _PLUMBING.get(base, {}).items()}


class Released:
    """A base that gives a class its released plumbing. A user's subclass may override that."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = vars(cls)
        for name, member in plumbing_of(cls).items():
            if member is not None:
                if not any(name in vars(base) for base in cls.__mro__):
                    setattr(cls, name, member)
            elif f"_{name}" in own:
                setattr(cls, name, own[f"_{name}"])
            elif name in own and hasattr(cls, f"_{name}"):
                setattr(cls, f"_{name}", own[name])

    def __dir__(self) -> list[str]:
        return sorted(set(super().__dir__()) - plumbing_of(type(self)).keys())
