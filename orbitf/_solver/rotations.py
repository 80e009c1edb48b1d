"""The exponential e^{θA} of the linear part of a semi-linear equation."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._series import multiprecision
from orbitf._solver import arguments
from orbitf._solver.arithmetic import Double
from orbitf._solver.field import Formula, components
from orbitf._solver.probes import Probe

_FIX = (
    "Choose omega so that they are, move the remainder of A into g, or give each frequency its own "
    "A and omega."
)


class Rotation:
    """Acts on arrays (D, terms, nodes), with one angle for each node."""

    real = False  # whether it takes real vectors to real ones

    def turn(self, angle: np.ndarray, x: np.ndarray) -> np.ndarray:
        """e^{θA} x."""
        raise NotImplementedError

    def generate(self, x: np.ndarray) -> np.ndarray:
        """A x."""
        raise NotImplementedError


def rotation_of(A: Any, x0: np.ndarray, arithmetic: Double, name: str) -> Rotation:
    if isinstance(A, Rotation):
        return A
    if callable(A):
        return Action(A, x0, arithmetic, name)
    array = arguments.numbers(A.toarray() if hasattr(A, "toarray") else A, arithmetic, name)
    if array.shape == x0.shape:
        return Diagonal(_whole_multiples(array, arithmetic, name), arithmetic)
    if array.shape == x0.shape * 2:
        return Matrix(array, arithmetic, name)
    raise InputError(
        f"{name} has shape {array.shape}. Give a matrix of shape {x0.shape * 2}, its diagonal, or "
        "a function (theta, x) that applies its exponential."
    )


class Diagonal(Rotation):
    """A = diag(i k)."""

    def __init__(self, k: np.ndarray, arithmetic: Double) -> None:
        self.arithmetic = arithmetic
        distinct, self._index = np.unique(k, return_inverse=True)
        self._distinct = arithmetic.array(distinct)

    def turn(self, angle: np.ndarray, x: np.ndarray) -> np.ndarray:
        return x * self.arithmetic.cis(np.outer(self._distinct, angle))[self._index, None]

    def generate(self, x: np.ndarray) -> np.ndarray:
        return x * (self._distinct * 1j)[self._index, None, None]


class Matrix(Rotation):
    """A = V diag(i k) V⁻¹."""

    def __init__(self, A: np.ndarray, arithmetic: Double, name: str) -> None:
        self.real = not arithmetic.is_complex(A)
        self._A = A
        k, self._V = _eigenvectors(arithmetic.rounded(A), name)
        self._diagonal = Diagonal(k, arithmetic)
        if arithmetic.dps is None:
            self._inverse = np.linalg.inv(self._V)
        else:
            self._V = _refined(A, k, arithmetic, arithmetic.array(self._V), name)
            matrix = multiprecision.mpmath.matrix(arithmetic.exported(self._V).tolist())
            self._inverse = arithmetic.array((matrix**-1).tolist())

    def turn(self, angle: np.ndarray, x: np.ndarray) -> np.ndarray:
        turned = self._diagonal.turn(angle, np.tensordot(self._inverse, x, 1))
        return np.tensordot(self._V, turned, 1)

    def generate(self, x: np.ndarray) -> np.ndarray:
        return np.tensordot(self._A, x, 1)


class Action(Rotation):
    """The user's function (θ, x) ↦ e^{θA} x.

    In double precision it receives a float and a vector, so it may use any library, such as an
    FFT. With ``dps`` it receives series, on which NumPy's functions keep every digit.
    """

    def __init__(
        self, action: Callable[[Any, Any], Any], x0: np.ndarray, arithmetic: Double, name: str
    ) -> None:
        self._action, self._arithmetic, self._name = action, arithmetic, name
        self._formula = Formula(lambda theta, x: action(theta[0], x), arithmetic, name)
        probe = Probe(arithmetic, 1, x0)
        angle, x = probe.angles[0], probe.series[:, 1:2]
        turned = self.turn(angle, x)
        self.real = not arithmetic.is_complex(turned)
        other = x[:, :, ::-1] * (2 if self.real else 2j)
        if probe.differ(self.turn(angle, x + other) - self.turn(angle, other), turned):
            raise InputError(f"{name}(theta, x) is not linear in x. Use orbitf.flow_map for that.")
        if probe.differ(self.turn(angle / 2, self.turn(angle / 2, x)), turned):
            raise InputError(
                f"{name}(theta, x) is not an exponential: two turns by theta / 2 differ from one "
                "by theta. Return exp(theta A) x, not A x."
            )
        if probe.differ(self.turn(angle * 0 + 2 * arithmetic.pi, x), x):
            raise InputError(
                f"{name}(2π, x) is not x, so the eigenvalues of A are not whole multiples of i"
                f"{self._unfit(x0)}. {_FIX}"
            )

    def _unfit(self, x0: np.ndarray) -> str:
        if len(x0) > 512:
            return ""
        A = self.generate(self._arithmetic.array(np.eye(len(x0))[:, None]))[:, 0]
        eigenvalues = np.linalg.eigvals(self._arithmetic.rounded(A))
        unfit = eigenvalues[np.abs(eigenvalues - 1j * np.rint(eigenvalues.imag)) > 1e-9]
        return f": {_listed(unfit)}" if len(unfit) else ""

    def turn(self, angle: np.ndarray, x: np.ndarray) -> np.ndarray:
        if self._arithmetic.dps is not None:
            return self._formula.expand(angle[None], x)
        columns = [
            [self._apply(float(theta), vector.copy()) for vector in series]
            for theta, series in zip(angle, x.T, strict=True)
        ]
        return np.array(columns).reshape(x.shape[::-1]).T

    def _apply(self, theta: float, x: np.ndarray) -> np.ndarray:
        result = self._action(theta, x)
        if np.shape(result) != x.shape:
            result = components(result, len(x), self._name)
        return self._arithmetic.array(result)

    def generate(self, x: np.ndarray) -> np.ndarray:
        """By a central difference of so high an order that only rounding is left."""
        arithmetic, zero = self._arithmetic, self._arithmetic.array(np.zeros(x.shape[2]))
        step = arithmetic.array([0.25 / self._largest_eigenvalue(len(x))])[0]
        n = math.ceil(-math.log10(arithmetic.epsilon) / 1.5)
        total = 0 * x
        for m in range(1, n + 1):
            weight = Fraction((-1) ** (m + 1) * math.comb(2 * n, n + m), m * math.comb(2 * n, n))
            difference = self.turn(zero + m * step, x) - self.turn(zero - m * step, x)
            total = total + difference * (arithmetic.array([weight])[0] / step)
        return total

    def _largest_eigenvalue(self, size: int) -> float:
        """Roughly, by the power method on a first difference."""
        arithmetic, step, growth = self._arithmetic, 1e-8, []
        x = np.random.default_rng(0).normal(size=(size, 1, 1))
        for _ in range(8):
            start = arithmetic.array(x.real if self.real else x)
            x = arithmetic.rounded(self.turn(arithmetic.array([step]), start) - start) / step
            growth.append(np.abs(x).max() + 1e-300)
            x = x / growth[-1]
        return max(1.0, math.sqrt(growth[-1] * growth[-2]))


def _whole_multiples(eigenvalues: np.ndarray, arithmetic: Double, name: str) -> np.ndarray:
    rough = arithmetic.rounded(eigenvalues)
    k = np.rint(rough.imag)
    distance = np.abs(arithmetic.rounded(eigenvalues - arithmetic.array(1j * k)))
    unfit = distance > 16 * arithmetic.epsilon * np.maximum(1, np.abs(k))
    if unfit.any():
        raise _unfit_error(rough[unfit], name)
    return k


def _unfit_error(eigenvalues: np.ndarray, name: str) -> InputError:
    return InputError(
        f"The eigenvalues of {name} must be whole multiples of i, and these are not: "
        f"{_listed(eigenvalues)}. {_FIX}"
    )


def _listed(eigenvalues: np.ndarray) -> str:
    def text(z: complex) -> str:
        near = abs(z - 1j * round(z.imag)) < 1e-5
        real, imag = (f"{part:.{15 if near else 7}g}" for part in (z.real, z.imag))
        if abs(z.real) <= 1e-15 * abs(z):
            return f"{imag}i"
        return real if z.imag == 0 else f"{real}{'+' if z.imag > 0 else ''}{imag}i"

    more = f" and {len(eigenvalues) - 8} more" if len(eigenvalues) > 8 else ""
    return ", ".join(text(complex(z)) for z in eigenvalues[:8]) + more


def _eigenvectors(A: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """k and V, from the null spaces of A − ik: eig's own vectors fail at repeated eigenvalues."""
    from scipy.linalg import matrix_balance

    balanced, (scale, _) = matrix_balance(A, permute=False, separate=True)
    eigenvalues = np.linalg.eigvals(balanced)
    nearest = np.rint(eigenvalues.imag)
    noise = 1e-14 * len(A) * max(1, np.abs(balanced).sum(axis=1).max())
    k: list[float] = []
    vectors: list[np.ndarray] = []
    unfit: list[complex] = []
    for multiple in np.unique(nearest):
        cluster = eigenvalues[nearest == multiple]
        _, singular, rows = np.linalg.svd(balanced - 1j * multiple * np.eye(len(A)))
        found = int((singular <= noise).sum())
        # Rounding splits a defective eigenvalue widely, but leaves the mean of the parts.
        offsets = cluster - 1j * multiple
        if 0 < found < len(cluster) and abs(offsets.mean()) <= noise and abs(offsets).max() < 1e-3:
            raise InputError(
                f"{name} is defective: its eigenvalue {multiple + 0:g}i has multiplicity "
                f"{len(cluster)} and only {found} eigenvector(s), so exp(theta A) grows and is not "
                "periodic. Move the nilpotent part into g."
            )
        unfit.extend(cluster[np.argsort(np.abs(offsets))][found:])
        k.extend([multiple] * len(cluster))
        vectors.extend(rows[-len(cluster) :].conj())
    if unfit:
        raise _unfit_error(np.array(unfit), name)
    return np.array(k), scale[:, None] * np.array(vectors).T


def _refined(
    A: np.ndarray, k: np.ndarray, arithmetic: Double, V: np.ndarray, name: str
) -> np.ndarray:
    """Eigenvectors to every digit: A − im removes what a vector has of the eigenvalue im."""
    for m in np.unique(k):
        others = k != m
        removed = A @ V[:, others] - V[:, others] * complex(0, m)
        V[:, others] = removed / arithmetic.array(1j * (k[others] - m))
    residual = np.abs(arithmetic.rounded(A @ V - V * arithmetic.array(1j * k))).max()
    size = np.abs(arithmetic.rounded(A)).max() * np.abs(arithmetic.rounded(V)).max()
    if residual > 100 * arithmetic.epsilon * size:
        raise InputError(
            f"The eigenvalues of {name} are whole multiples of i to {residual / size:.0e} only, "
            f"not to {arithmetic.dps} digits. Give its entries as strings, fractions or mpmath "
            "numbers."
        )
    return V
