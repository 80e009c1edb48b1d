"""The cubic Schrödinger equation ``i uₜ + uₓₓ + |u|² u = 0`` on [0, 2π), by collocation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import fft

from orbitf._errors import AccuracyError, InputError
from orbitf._progress import Progress
from orbitf._solver import arguments, memory
from orbitf._solver.arguments import Numbers
from orbitf._solver.arithmetic import Double
from orbitf._solver.rotations import Diagonal, Rotation
from orbitf._solver.semilinear import Semilinear
from orbitf._solver.solution import Solution
from orbitf._solver.solve import Problem

__all__ = ["grid", "memory_needed", "reference", "solve", "step"]


def grid(J: int) -> np.ndarray:
    """The 2J points xⱼ = jπ/J.

    Parameters
    ----------
    J : int
        Half the number of points.

    Returns
    -------
    numpy.ndarray
        The points, rising from 0.

    Raises
    ------
    InputError
        If ``J`` is not a positive whole number.
    """
    return np.arange(2 * arguments.whole(J, "J", 2**28)) * (np.pi / J)


def step(J: int) -> np.ndarray:
    """The paper's rough initial data on that grid: −1 on [0, π) and 1 on [π, 2π).

    Parameters
    ----------
    J : int
        Half the number of points.

    Returns
    -------
    numpy.ndarray
        The 2J values.

    Raises
    ------
    InputError
        If ``J`` is not a positive whole number.
    """
    return np.repeat([-1.0, 1.0], arguments.whole(J, "J", 2**28))


def memory_needed(J: int, M: int, d: int) -> int:
    """The estimated peak memory of `solve` on 2J points.

    Parameters
    ----------
    J : int
        Half the number of points.
    M : int
        The highest Fourier mode in time. The paper takes 4J.
    d : int
        The degree in t.

    Returns
    -------
    int
        Bytes.

    Raises
    ------
    InputError
        If an argument is not a positive whole number.
    """
    size, d = 2 * arguments.whole(J, "J", 2**40), arguments.whole(d, "d", arguments.MAX_DEGREE)
    return memory.memory_needed(size, arguments.mode_counts(M, 1), d)


def solve(
    u0: Numbers, M: int, d: int, *, max_memory: float | None = None, progress: bool = False
) -> Solution:
    """The (M, d) Taylor-Fourier approximation of the equation on a grid.

    Parameters
    ----------
    u0 : array_like
        The values at t = 0 on an even grid of [0, 2π), real or complex.
    M : int
        The highest Fourier mode in time. The paper takes 4J.
    d : int
        The degree in t.
    max_memory : float, optional
        Bytes. The default is what the machine has free.
    progress : bool, optional
        Show the progress of long work on standard error.

    Returns
    -------
    Solution
        ``solution(t)`` is u on the same grid.

    Raises
    ------
    InputError
        If an argument is not valid, or before it starts if it needs more than ``max_memory``.

    Examples
    --------
    A plane wave only turns: from 0.1 exp(ix), at the rate 0.01 − 1.

    >>> import numpy as np
    >>> from orbitf import nls
    >>> u0 = 0.1 * np.exp(1j * nls.grid(4))
    >>> np.allclose(nls.solve(u0, M=16, d=8)(2.0), u0 * np.exp(-1.98j), rtol=0, atol=1e-13)
    True
    """
    problem = Problem(u0, "u0", 1, M, d, None, math.inf)
    limit = None if max_memory is None else arguments.positive(max_memory, "max_memory")
    size = len(problem.y0)
    memory.check_memory(memory.memory_needed(size, problem.M, problem.d), limit)
    with problem.arithmetic.working():
        field = Semilinear(_Dispersion(size), _cubic, problem, compiled=False)
        return problem.solve(field, progress, limit)


def reference(u0: Numbers, t: Numbers, tol: float = 1e-12, *, progress: bool = False) -> np.ndarray:
    """The same discrete problem by SciPy's DOP853, after Lawson's change of variables.

    The steps must resolve the frequency J², so the cost grows as J³ t. With J = 64 and t = 80, as
    in the paper's figure 3, it runs for minutes.

    Parameters
    ----------
    u0 : array_like
        The values at t = 0 on an even grid of [0, 2π), real or complex.
    t : array_like
        Real times, of any shape.
    tol : float, optional
        The relative tolerance of each step, from 3e-14.
    progress : bool, optional
        Show the progress of long work on standard error.

    Returns
    -------
    numpy.ndarray
        u, of shape ``t.shape + u0.shape``.

    Raises
    ------
    InputError
        If an argument is not valid.
    AccuracyError
        If the steps cannot meet ``tol``.

    Examples
    --------
    >>> import numpy as np
    >>> from orbitf import nls
    >>> u0 = nls.step(4) / 10
    >>> np.allclose(nls.reference(u0, 0.5), nls.solve(u0, M=64, d=6)(0.5), rtol=0, atol=1e-9)
    True
    """
    from scipy.integrate import solve_ivp

    u = arguments.state(u0, Double(), "u0").astype(complex)
    times = arguments.numbers(t, Double(), "t", times=True)
    if not 3e-14 <= arguments.positive(tol, "tol") < 1:
        raise InputError(f"tol is {tol!r}. Give a number from 3e-14 to below 1.")
    eigenvalues = -1j * _squared_wavenumbers(len(u))

    shown = Progress("Integrating the reference", progress)
    back, ahead = -times.min(initial=0), times.max(initial=0)

    def rate(time: float, w: np.ndarray) -> np.ndarray:
        shown.update((time if time >= 0 else ahead - time) / (back + ahead))
        turn = np.exp(eigenvalues * time)
        values = fft.ifft(turn * w, norm="forward")
        return fft.fft(1j * np.abs(values) ** 2 * values, norm="forward") / turn

    distinct, index = np.unique(times, return_inverse=True)
    w0 = fft.fft(u, norm="forward")
    w = np.tile(w0, (len(distinct), 1))
    with shown:
        for side in (np.flatnonzero(distinct > 0), np.flatnonzero(distinct < 0)[::-1]):
            if len(side) and u.any():
                stops, atol = distinct[side], tol * np.abs(u).max()
                run = solve_ivp(rate, (0, stops[-1]), w0, "DOP853", stops, rtol=tol, atol=atol)
                if not run.success:
                    raise AccuracyError(f"The reference failed: {run.message} Raise tol.")
                w[side] = run.y.T
    values = fft.ifft(np.exp(np.outer(distinct, eigenvalues)) * w, norm="forward")
    return values[index.ravel()].reshape(*times.shape, len(u))


def _cubic(u: Any) -> Any:
    return 1j * u * u * np.conj(u)


def _squared_wavenumbers(size: int) -> np.ndarray:
    return np.minimum(np.arange(size), size - np.arange(size)) ** 2


class _Dispersion(Rotation):
    """A = i ∂ₓₓ, which is diagonal after a Fourier transform in x."""

    def __init__(self, size: int) -> None:
        self._diagonal = Diagonal(-_squared_wavenumbers(size), Double())

    def turn(self, angle: np.ndarray, x: np.ndarray) -> np.ndarray:
        return fft.ifft(self._diagonal.turn(angle, fft.fft(x, axis=0)), axis=0, overwrite_x=True)

    def generate(self, x: np.ndarray) -> np.ndarray:
        return fft.ifft(self._diagonal.generate(fft.fft(x, axis=0)), axis=0, overwrite_x=True)
