"""The cubic Schrödinger equation i uₜ + uₓₓ + |u|² u = 0 on [0, 2π), by spectral collocation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import fft

from orbitf._errors import AccuracyError, InputError
from orbitf._solver import arguments, memory
from orbitf._solver.arithmetic import Double
from orbitf._solver.rotations import Diagonal, Rotation
from orbitf._solver.semilinear import Semilinear
from orbitf._solver.solution import Solution
from orbitf._solver.solve import Problem

__all__ = ["grid", "memory_needed", "reference", "solve", "step"]


def grid(J: int) -> np.ndarray:
    """The 2J points xⱼ = jπ/J."""
    return np.arange(2 * arguments.whole(J, "J", 2**28)) * (np.pi / J)


def step(J: int) -> np.ndarray:
    """The paper's rough initial data on that grid: −1 on [0, π) and 1 on [π, 2π)."""
    return np.repeat([-1.0, 1.0], arguments.whole(J, "J", 2**28))


def memory_needed(J: int, M: int, d: int) -> int:
    """The estimated peak of `solve` on 2J points, in bytes."""
    size, d = 2 * arguments.whole(J, "J", 2**40), arguments.whole(d, "d", arguments.MAX_DEGREE)
    return memory.memory_needed(size, arguments.mode_counts(M, 1), d)


def solve(
    u0: Any, M: int, d: int, *, max_memory: float | None = None, progress: bool = False
) -> Solution:
    """The (M, d) Taylor-Fourier approximation from the values ``u0`` on an even grid of [0, 2π).

    ``solve(u0, M, d)(t)`` is u on the same grid. A problem that needs more than ``max_memory``
    bytes, by default what the machine has free, is refused before it starts.
    """
    problem = Problem(u0, "u0", 1, M, d, None, math.inf)
    limit = None if max_memory is None else arguments.positive(max_memory, "max_memory")
    size = len(problem.y0)
    memory.check_memory(memory.memory_needed(size, problem.M, problem.d), limit)
    with problem.arithmetic.working():
        field = Semilinear(_Dispersion(size), _cubic, problem, compiled=False)
        return problem.solve(field, progress, limit)


def reference(u0: Any, t: Any, tol: float = 1e-12) -> np.ndarray:
    """The same discrete problem by SciPy's DOP853, after Lawson's change of variables.

    The result has shape ``t.shape + u0.shape``. The steps must resolve the frequency J², so the
    cost grows as J³ t.
    """
    from scipy.integrate import solve_ivp

    u = arguments.state(u0, Double(), "u0").astype(complex)
    times = arguments.numbers(t, Double(), "t", times=True)
    if not 3e-14 <= arguments.positive(tol, "tol") < 1:
        raise InputError(f"tol is {tol!r}. Give a number from 3e-14 to below 1.")
    eigenvalues = -1j * _squared_wavenumbers(len(u))

    def rate(time: float, w: np.ndarray) -> np.ndarray:
        turn = np.exp(eigenvalues * time)
        values = fft.ifft(turn * w, norm="forward")
        return fft.fft(1j * np.abs(values) ** 2 * values, norm="forward") / turn

    distinct, index = np.unique(times, return_inverse=True)
    w0 = fft.fft(u, norm="forward")
    w = np.tile(w0, (len(distinct), 1))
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
