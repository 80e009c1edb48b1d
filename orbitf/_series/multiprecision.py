"""Numbers of any precision: gmpy2's where it is installed, which are faster, or else mpmath's.

The two do not mix, so whatever meets one of them goes through ``convert`` first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import mpmath

try:
    import gmpy2
except ImportError:
    gmpy2 = None  # type: ignore[assignment,unused-ignore]

# Numbers beyond 2^±this overflow or vanish. Unbounded, one sine of a diverging series takes hours.
_EXPONENT_RANGE = 4096


def is_gmpy(number: Any) -> bool:
    return type(number).__module__ == "gmpy2"


def is_complex(number: Any) -> bool:
    return isinstance(number, complex) or type(number).__name__ == "mpc"


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits in both libraries, and then put the caller's settings back."""
    with ExitStack() as stack:
        stack.enter_context(mpmath.workprec(bits))
        if gmpy2 is not None:
            stack.enter_context(gmpy2.context(precision=bits, emax=_EXPONENT_RANGE))
        yield


def exact(number: Any) -> Fraction:
    """The very value of a real number or a decimal string. ValueError if it is not finite."""
    if isinstance(number, Integral):
        return Fraction(int(number))
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, str):
        return Fraction(number) if exact(mpmath.mpf(number)) else Fraction(0)
    if hasattr(number, "_mpf_") and not is_gmpy(number):
        if _overflows(number):
            raise ValueError("not a finite number")
        if mpmath.mag(number) < -_EXPONENT_RANGE:
            return Fraction(0)
        sign, mantissa, exponent, _ = number._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    try:
        return Fraction(*map(int, number.as_integer_ratio()))
    except OverflowError:
        raise ValueError("not a finite number") from None


def _overflows(number: Any) -> bool:
    return not mpmath.isfinite(number) or mpmath.mag(number) > _EXPONENT_RANGE


def convert(number: Any, to_gmpy: bool) -> Any:
    """A number of any kind in one of the two libraries, rounded to the working precision."""
    if is_complex(number) or getattr(number, "imag", 0) != 0:
        parts = convert(number.real, to_gmpy), convert(number.imag, to_gmpy)
        return gmpy2.mpc(*parts) if to_gmpy else mpmath.mpc(*parts)
    if to_gmpy and (isinstance(number, int | float) or is_gmpy(number)):
        return gmpy2.mpfr(number)
    try:
        value = exact(number)
    except ValueError:
        return gmpy2.nan() if to_gmpy else mpmath.nan
    if to_gmpy:
        return gmpy2.mpfr(gmpy2.mpq(value.numerator, value.denominator))
    return mpmath.mpf(value.numerator) / value.denominator


def function(name: str, of_gmpy: bool) -> Callable[..., Any]:
    """The function that NumPy calls ``name``. As in NumPy, real arguments give a real or NaN."""
    name = name.replace("arc", "a")
    if of_gmpy and name in ("expm1", "log1p"):  # which gmpy2 has for real numbers only
        return lambda x: convert(function(name, False)(convert(x, False)), True)
    if of_gmpy:
        return pow if name == "power" else getattr(gmpy2, name)

    def apply(*arguments: Any) -> Any:
        if any(map(_overflows, arguments)):
            return mpmath.nan
        value = getattr(mpmath, name)(*arguments)
        return mpmath.nan if is_complex(value) and not any(map(is_complex, arguments)) else value

    return apply
