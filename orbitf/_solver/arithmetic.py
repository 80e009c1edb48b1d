"""The numbers that the solver computes with: doubles, or any precision in arrays of objects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._series import multiprecision

MAX_DPS = 250  # errors are estimated in doubles, whose range ends near 1e-308
_GUARD_DIGITS = 10
_PHASE_BITS = 128  # on top of the working precision, for the whole turns of ωt
_TWO_PI = Fraction("6.283185307179586476925286766559005768394338798750")


class Double:
    """NumPy's float and complex. Frequencies are pairs of doubles, so that ωt keeps its phase."""

    dps: int | None = None
    epsilon = 2.0**-52  # the accuracy that the user asked for
    roundoff = epsilon  # of one operation
    bytes_per_number = 16
    pi: Any = math.pi

    def working(self) -> AbstractContextManager[Any]:
        """The context of all arithmetic. What is not finite is found in the results."""
        return np.errstate(all="ignore")

    def array(self, numbers: Any) -> np.ndarray:
        """Numbers of any kind, or decimal strings, as working numbers."""
        array = np.asarray(numbers)
        if array.dtype.kind in "OUS":
            values = [_rounded(number) for number in np.asarray(numbers, object).flat]
            array = np.array(values).reshape(array.shape)
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)

    def exported(self, array: np.ndarray) -> np.ndarray:
        """Working numbers as the user receives them."""
        return array

    def rounded(self, array: np.ndarray) -> np.ndarray:
        """Working numbers as doubles, for estimates."""
        return array

    def zeros(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.zeros(shape, complex)

    def is_complex(self, array: np.ndarray) -> bool:
        return array.dtype.kind == "c"

    def real(self, array: np.ndarray) -> np.ndarray:
        return array.real

    def cis(self, angles: np.ndarray) -> np.ndarray:
        return np.exp(1j * angles)

    def fourier(self, array: np.ndarray, axis: int, inverse: bool = False) -> np.ndarray:
        """The DFT along an axis. The forward transform divides by the length."""
        from scipy import fft

        return (fft.ifft if inverse else fft.fft)(array, axis=axis, norm="forward")

    def frequencies(self, k: np.ndarray, omega: Sequence[Fraction]) -> tuple[np.ndarray, Any]:
        """k·ω for the rows of k, as working numbers and in the form that ``phases`` takes."""
        return _dot(k, omega)[0], _dot(k, [value / _TWO_PI for value in omega])

    def phases(self, frequencies: Any, t: np.ndarray) -> np.ndarray:
        """νt in [−π, π], of shape (times, frequencies), with the whole turns taken out exactly."""
        high, low = frequencies
        turns, rest = _two_product(high, t[:, None])
        turns = (turns - np.rint(turns)) + (rest + low * t[:, None])
        return 2 * math.pi * (turns - np.rint(turns))

    def cis_minus_one(self, angles: np.ndarray) -> np.ndarray:
        """e^{iθ} − 1, to full relative accuracy."""
        return np.sin(angles / 2) ** 2 * -2 + 1j * np.sin(angles)

    def times(self, t: np.ndarray) -> np.ndarray:
        """Times in the form that ``phases`` takes."""
        return self.array(t)


class Multiple(Double):
    """``dps`` decimal digits and some guard digits. Use it inside ``working()``."""

    def __init__(self, dps: int) -> None:
        self.dps = dps
        self.epsilon = 10.0**-dps
        self.bits = math.ceil((dps + _GUARD_DIGITS) * math.log2(10))
        self.roundoff = 2.0 ** (1 - self.bits)
        self.gmpy = multiprecision.gmpy2 is not None
        self.bytes_per_number = (200 if self.gmpy else 400) + self.bits // 4
        with self.working():
            self.pi = self.number(multiprecision.mpmath.pi)

    def working(self) -> AbstractContextManager[Any]:
        return multiprecision.precision(self.bits)

    def number(self, value: Any) -> Any:
        return multiprecision.convert(value, self.gmpy)

    def apply(self, name: str, *arguments: Any) -> Any:
        """The function that NumPy calls ``name``, of working numbers or arrays of them."""
        function = multiprecision.function(name, self.gmpy)
        return np.frompyfunc(function, len(arguments), 1)(*arguments)

    def array(self, numbers: Any) -> np.ndarray:
        return _each(self.number, numbers)

    def exported(self, array: np.ndarray) -> np.ndarray:
        return _each(lambda number: multiprecision.convert(number, False), array)

    def rounded(self, array: np.ndarray) -> np.ndarray:
        return array.astype(complex)

    def zeros(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, self.number(0), object)

    def is_complex(self, array: np.ndarray) -> bool:
        return any(map(multiprecision.is_complex, array.flat))

    def real(self, array: np.ndarray) -> np.ndarray:
        return _each(lambda number: number.real, array)

    def cis(self, angles: np.ndarray) -> np.ndarray:
        return self.apply("exp", angles * 1j)

    def cis_minus_one(self, angles: np.ndarray) -> np.ndarray:
        return self.apply("sin", angles / 2) ** 2 * -2 + self.apply("sin", angles) * 1j

    def fourier(self, array: np.ndarray, axis: int, inverse: bool = False) -> np.ndarray:
        length = array.shape[axis]
        roots = self.cis(self.array(range(length)) * (2 * self.pi / length * (-1) ** (not inverse)))
        result = np.moveaxis(_dft(np.moveaxis(array, axis, -1), roots), -1, axis)
        return result if inverse else result / self.number(length)

    def frequencies(self, k: np.ndarray, omega: Sequence[Fraction]) -> tuple[np.ndarray, Any]:
        exact = k.astype(object) @ np.array(omega, object)
        with multiprecision.precision(self.bits + _PHASE_BITS):
            turns = self.array(exact) / self.number(2 * multiprecision.mpmath.pi)
        return self.array(exact), turns

    def phases(self, frequencies: Any, t: np.ndarray) -> np.ndarray:
        with multiprecision.precision(self.bits + _PHASE_BITS):
            turns = _each(
                lambda x: x - int(x + 0.5 if x > 0 else x - 0.5), t[:, None] * frequencies
            )
        return turns * (2 * self.pi)

    def times(self, t: np.ndarray) -> np.ndarray:
        with multiprecision.precision(self.bits + _PHASE_BITS):
            return self.array(t)


def arithmetic_for(dps: int | None) -> Double:
    return Double() if dps is None else Multiple(checked_dps(dps))


def checked_dps(dps: Any) -> int:
    if isinstance(dps, bool) or not isinstance(dps, Integral) or not 1 <= int(dps) <= MAX_DPS:
        raise InputError(
            f"dps is {dps!r}. Give a whole number of decimal digits from 1 to {MAX_DPS}, or None "
            "for double precision."
        )
    return int(dps)


def _each(function: Any, values: Any) -> np.ndarray:
    array = np.asarray(values, object)
    result = np.empty(array.size, object)
    result[:] = [function(value) for value in array.flat]
    return result.reshape(array.shape)


def _rounded(number: Any) -> float | complex:
    if multiprecision.is_complex(number):
        return complex(number)
    return float(multiprecision.exact(number) if isinstance(number, str) else number)


def _dft(x: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Σₙ x[..., n] roots[kn mod N] for every k, by Cooley and Tukey's mixed-radix recursion."""
    length = len(roots)
    if length == 1:
        return x
    radix = next(p for p in range(2, length + 1) if length % p == 0)
    strided = x.reshape(*x.shape[:-1], length // radix, radix).swapaxes(-1, -2)
    parts = _dft(strided, roots[::radix])
    if radix == 2:
        even, odd = parts[..., 0, :], parts[..., 1, :]
        if length > 2:
            odd = odd * roots[: length // 2]
        return np.concatenate([even + odd, even - odd], axis=-1)
    k = np.arange(length)
    result = parts[..., 0, k % (length // radix)]
    for p in range(1, radix):
        result = result + parts[..., p, k % (length // radix)] * roots[k * p % length]
    return result


def _two_product(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    """a b and its rounding error (Dekker)."""
    (a_high, a_low), (b_high, b_low), product = _split(a), _split(b), a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _split(x: Any) -> tuple[Any, Any]:
    scaled = x * 134217729.0
    high = scaled - (scaled - x)
    return high, x - high


def _two_sum(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _dot(k: np.ndarray, values: Sequence[Fraction]) -> tuple[np.ndarray, np.ndarray]:
    """k·values for the rows of k, as pairs of doubles: near a resonance most digits cancel."""
    high, low = np.zeros(len(k)), np.zeros(len(k))
    for column, value in zip(k.T.astype(float), values, strict=True):
        product, product_error = _two_product(column, float(value))
        high, sum_error = _two_sum(high, product)
        low += sum_error + product_error + column * float(value - Fraction(float(value)))
    return _two_sum(high, low)
