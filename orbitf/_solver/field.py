"""A right-hand side, as something that maps series at nodes to series at nodes."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orbitf._errors import InputError, OrbitfError, SeriesError
from orbitf._series.expression import Components
from orbitf._series.series import Series
from orbitf._solver.arithmetic import Double

# Beyond this size, tracing takes as long as the plain path and the tape outgrows the cache.
_LARGEST_TAPE = 256
_LIBRARIES = (str(Path(__file__).parents[1]), str(Path(np.__file__).parent))


class Field:
    """f(θ, y) of y′ = f(ωt, y), and the change of variables from y to the user's state x.

    Angles have shape (angles, nodes), series (D, terms, nodes), and states (D, nodes).
    """

    arithmetic: Double
    real = False  # whether the solution stays real
    compiled = False
    periodic_change = True  # whether x repeats when an angle gains 2π

    def expand(self, angles: np.ndarray, series: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def outward(self, angles: np.ndarray, y: np.ndarray) -> np.ndarray:
        """x from y."""
        return y

    def outward_rate(
        self, angles: np.ndarray, omega: np.ndarray, y: np.ndarray, rate: np.ndarray
    ) -> np.ndarray:
        """x′ from y and y′."""
        return rate


class Formula(Field):
    """A Python function of a tuple of angles and the state. ``name`` is the user's word for it."""

    def __init__(
        self, function: Callable[[tuple[Any, ...], Any], Any], arithmetic: Double, name: str = "f"
    ) -> None:
        self.function = function
        self.arithmetic = arithmetic
        self.name = name
        self._tape: Any = None

    def compile(self, angles: int, size: int) -> None:
        """Move to the compiled path, if the problem is one that it takes."""
        if not self.real or self.arithmetic.dps is not None or size > _LARGEST_TAPE:
            return
        from orbitf._series.tape import trace
        from orbitf._series.tracing import ComplexValueError

        try:
            self._tape = trace(lambda y, theta: self.call(theta, y), size, angles)
        except ComplexValueError:  # a real result by way of complex numbers
            return
        self.compiled = True

    def expand(self, angles: np.ndarray, series: np.ndarray) -> np.ndarray:
        if self.compiled:
            from orbitf._series.tape import expand

            return expand(self._tape, series, angles)
        return self.expand_plainly(angles[:, None], series)

    def expand_plainly(self, angles: np.ndarray, series: np.ndarray) -> np.ndarray:
        """With the angles as series too: (angles, 1 or terms, nodes)."""
        state = [Series(component) for component in series]
        results = self.call([Series(angle) for angle in angles], state)
        return np.array([state[0].widened(result).coefficients for result in results])

    def call(self, angles: Sequence[Any], state: Sequence[Any]) -> list[Any]:
        """The function's components, with any failure told in the user's terms."""
        try:
            result = self.function(tuple(angles), Components.of(state))
            return components(result, len(state), self.name)
        except SeriesError as error:
            raise type(error)(f"{error}{_place(error)}") from None
        except (OrbitfError, MemoryError):
            raise
        except ZeroDivisionError as error:
            raise InputError(f"{self.name} divides by zero.{_place(error)}") from None
        except Exception as error:
            raise SeriesError(
                f"{self.name} fails when its arguments are power series ({type(error).__name__}: "
                f"{error}). It receives a state of {len(state)} components, and may use arithmetic "
                f"and NumPy's elementary functions.{_place(error)}"
            ) from error


def components(result: Any, size: int, name: str) -> list[Any]:
    """What a user's function returned, as a list of ``size`` values."""
    if result is None:
        raise InputError(f"{name} returns None. Return one value for each component of the state.")
    if isinstance(result, np.ndarray):
        values = list(np.atleast_1d(result))
    else:
        values = list(result) if hasattr(result, "__iter__") else [result]
    values = [v.item() if isinstance(v, np.ndarray) and v.ndim == 0 else v for v in values]
    if any(isinstance(value, list | tuple | np.ndarray | str) for value in values):
        raise InputError(f"{name} returns nested sequences or text. Return a flat list of values.")
    if len(values) != size:
        raise InputError(
            f"{name} returns {len(values)} values for a state of {size}. Return one for each "
            "component."
        )
    return values


def _place(error: BaseException) -> str:
    """The line of the user's code that an error came from."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    if not own or not own[0].line or "\n  at line " in str(error):
        return ""
    frame = next(frame for frame in reversed(own) if frame.filename == own[0].filename)
    return f"\n  at line {frame.lineno} of {frame.filename}: {frame.line}"
