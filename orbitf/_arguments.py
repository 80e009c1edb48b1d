"""From users' Quantities and Times to plain numbers, with a refusal that says what to change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time, TimeDelta

from orbitf._errors import InputError
from orbitf._time.timescales import seconds_between, tt_of

# A date, or a time from an epoch. pandas' times are kinds of Python's.
Instant: TypeAlias = (
    Time | TimeDelta | u.Quantity | date | timedelta | np.datetime64 | np.timedelta64
)
Instants: TypeAlias = Instant | Sequence[Instant] | np.ndarray

KM, SECOND = u.km, u.s
KM_PER_S = u.km / u.s
KM3_PER_S2 = u.km**3 / u.s**2
ONE_KM, ONE_KM_PER_S = 1 * KM, 1 * KM_PER_S
MAX_SPAN_YEARS = 200
MAX_SPAN_SECONDS = MAX_SPAN_YEARS * 365.25 * 86400
_FOREIGN_TIMES = (date, timedelta, np.datetime64, np.timedelta64)
_SECONDS_IN = {id(unit): unit.to(u.s) for unit in (u.s, u.min, u.h, u.day, u.yr)}


def with_unit(values: np.ndarray, like: u.Quantity) -> u.Quantity:
    """``values << like.unit``, in an eighth of the time. Astropy unpickles a Quantity alike."""
    result = values.view(u.Quantity)
    result.__dict__ = like.__dict__.copy()
    return result


def quantity(value: Any, unit: u.UnitBase, name: str) -> np.ndarray:
    """The finite numbers of a Quantity, or of a list of them, in ``unit``."""
    if isinstance(value, TimeDelta | timedelta | np.timedelta64):
        value = as_astropy(value, name).to(SECOND)
    if isinstance(value, list | tuple) and value and all(hasattr(x, "unit") for x in value):
        parts = [quantity(x, unit, name) for x in value]
        if len({part.shape for part in parts}) > 1:
            raise InputError(f"The items of {name} differ in shape. Give one Quantity.")
        return np.array(parts)
    if type(value) is u.Quantity and value.unit is unit and value.dtype == float:
        numbers = value.view(np.ndarray)  # the usual case, fast
        if np.count_nonzero(np.isfinite(numbers)) == numbers.size:
            return numbers
    if getattr(value, "unit", None) is None:
        raise InputError(
            f"{name} needs units, but got the plain value {_brief(value)}. Multiply it by a unit "
            f"of astropy.units, as in {name} * {_spelled(unit)}."
        )
    if hasattr(value, "mask") and np.any(value.mask):
        raise InputError(f"{name} has masked values. Remove or fill them.")
    if type(value) is not u.Quantity or value.dtype != float:
        if np.iscomplexobj(value):
            raise InputError(f"{name} is complex. Give real numbers.")
        value = u.Quantity(np.asarray(value.value, float), value.unit)
    try:
        numbers = np.asarray(value.to_value(unit))
    except u.UnitsError:
        raise InputError(
            f"{name} has the unit '{value.unit}', which cannot be converted to '{unit}'. "
            f"Give it in a unit such as {_spelled(unit)}."
        ) from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} holds NaN or infinity: {_brief(value)}. Give finite numbers.")
    return numbers


def scalar(value: Any, unit: u.UnitBase, name: str) -> float:
    numbers = quantity(value, unit, name)
    if numbers.ndim:
        raise InputError(f"{name} must be one value, but has the shape {numbers.shape}.")
    return float(numbers)


def positive(value: Any, unit: u.UnitBase, name: str) -> float:
    number = scalar(value, unit, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, but is {value}.")
    return number


def not_negative(value: Any, unit: u.UnitBase | None, name: str) -> float:
    number = value if unit is None else scalar(value, unit, name)
    if number < 0:
        raise InputError(f"{name} cannot be negative, but is {value}.")
    return number


def vector(value: Any, unit: u.UnitBase, name: str) -> np.ndarray:
    numbers = quantity(value, unit, name)
    if numbers.shape != (3,):
        raise InputError(f"{name} must have the shape (3,), but has the shape {numbers.shape}.")
    return numbers


def pure_number(value: Any, name: str) -> float:
    """A finite number without a unit, or a dimensionless Quantity."""
    if type(value) is float and math.isfinite(value):  # the usual case, fast
        return value
    if isinstance(value, bool) or not isinstance(value, Real | u.Quantity):
        raise InputError(f"{name} must be a number, but is {_brief(value)}.")
    return scalar(value if hasattr(value, "unit") else float(value) * u.one, u.one, name)


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
    return int(value)


def exact_values(value: Any, unit: u.UnitBase, name: str) -> list[Fraction] | None:
    """Strings and mpmath numbers, in ``unit``, with all their digits. None for anything else."""
    scale = Fraction(1)
    if isinstance(value, u.Quantity):
        if value.dtype != object:
            return None
        scale, value = exact_scale(value.unit, unit, name), value.value
    items = list(np.ravel(value)) if isinstance(value, np.ndarray) else value
    items = items if isinstance(items, list | tuple) else [items]
    if not any(isinstance(x, str | Fraction) or hasattr(x, "_mpf_") for x in items):
        return None
    return [scale * _exact(item, unit, name) for item in items]


def _exact(item: Any, unit: u.UnitBase, name: str) -> Fraction:
    try:
        if isinstance(item, str):
            digits, _, its_unit = item.strip().partition(" ")
            if abs(float(digits)) < 1e300 and len(digits.lower().partition("e")[2]) < 5:
                return Fraction(digits) * (exact_scale(its_unit, unit, name) if its_unit else 1)
        elif abs(float(item)) < 1e300:
            if not hasattr(item, "_mpf_"):
                return Fraction(item)
            sign, mantissa, exponent, _ = item._mpf_
            return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} holds {item!r}, which is not a finite number.")


def exact_scale(given: Any, unit: u.UnitBase, name: str) -> Fraction:
    return Fraction(f"{scalar(1 * u.Unit(given), unit, name):.15g}")  # such as 1/1000


def usual_seconds(when: Any) -> float:
    """One Quantity in a common unit, in a tenth of Astropy's time. NaN for anything else."""
    if type(when) is u.Quantity and not when.ndim and when.dtype.char == "d":
        return np.ndarray.item(when) * _SECONDS_IN.get(id(when.unit), math.nan)
    return math.nan


def seconds_from(tt: tuple[float, float], when: Any, name: str) -> tuple[Any, Any]:
    """Seconds from an epoch, shaped like ``when``, and what rounding left of them (or None)."""
    if math.isfinite(seconds := usual_seconds(when)):
        return np.array(seconds), None
    if isinstance(when, list | tuple) and when and isinstance(when[0], Time | TimeDelta):
        when = _joined(when, name)
    when = as_astropy(when, name)
    if isinstance(when, Time):
        high, low = seconds_between(tt, tt_of(when))
    elif isinstance(when, TimeDelta):
        if when.masked and np.any(when.mask):
            raise InputError(f"{name} has masked values. Remove or fill them.")
        high, low = seconds_between((0.0, 0.0), (when.jd1, when.jd2))
    elif isinstance(when, list | tuple) and not when:
        return np.empty(0), None
    elif isinstance(when, str):
        raise InputError(f'{name} is text. Write Time("{when}") or, say, 90 * u.min.')
    else:
        return quantity(when, SECOND, name), None
    if not np.isfinite(high).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite times.")
    return np.asarray(high), np.asarray(low)


def duration_s(value: Any, name: str) -> float:
    """One span of time, of any kind that a time from an epoch may have."""
    if isinstance(value := as_astropy(value, name), Time):
        raise InputError(f"{name} is a date. Give a span of time, such as 90 * u.min.")
    return scalar(value, SECOND, name)


def as_astropy(when: Any, name: str) -> Any:
    """Python's, NumPy's and pandas' dates as a Time, and their spans as a TimeDelta.

    A date without a zone is in UTC. Anything else comes back as it is.
    """
    if isinstance(when, Time | TimeDelta | u.Quantity | str):
        return when
    if hasattr(when, "to_numpy"):  # of pandas; a zone is converted to UTC, and nanoseconds are kept
        zoned = getattr(getattr(when, "dt", when), "tz", None) is not None
        when = (getattr(when, "dt", when).tz_convert(None) if zoned else when).to_numpy()
    if isinstance(when, datetime) and when.tzinfo is not None:
        when = when.astimezone(UTC).replace(tzinfo=None)
    if isinstance(when, date | timedelta):
        when = np.timedelta64(when) if isinstance(when, timedelta) else np.datetime64(when)
    if not isinstance(when, np.ndarray | np.generic) or when.dtype == object:
        items = list(when) if isinstance(when, list | tuple | np.ndarray) and np.ndim(when) else []
        if not (items and all(isinstance(x, _FOREIGN_TIMES) for x in items)):
            return when
        return _joined([as_astropy(item, name) for item in items], name)
    if when.dtype.kind not in "mM":
        return when
    if np.isnat(when).any():
        raise InputError(f"{name} holds NaT. Remove or fill the missing times.")
    if when.dtype.kind == "m":
        days, rest = np.divmod(when, np.timedelta64(1, "D"))
        return TimeDelta(days.astype(float), rest / np.timedelta64(1, "D"), format="jd")
    days = when.astype("M8[D]")
    seconds = (when - days) / np.timedelta64(1, "s")
    year, month, day, _ = erfa.jd2cal(2440587.5, days.astype(np.int64))
    hour, minute = (seconds // 3600).astype(int), (seconds // 60 % 60).astype(int)
    jd1, jd2, _ = erfa.ufunc.dtf2d("UTC", year, month, day, hour, minute, seconds % 60)
    return Time(jd1, jd2, format="jd", scale="utc")


def _joined(times: Sequence[Any], name: str) -> Any:
    if all(isinstance(x, Time) for x in times):
        return Time(times)
    if not all(isinstance(x, TimeDelta) for x in times) or len({x.shape for x in times}) > 1:
        raise InputError(
            f"The items of {name} differ in kind or shape. Give one Time or TimeDelta."
        )
    return TimeDelta([x.jd1 for x in times], [x.jd2 for x in times], format="jd")


def one_time(tt: tuple[float, float], when: Any, name: str) -> tuple[float, float]:
    """The same for one instant, which lies within the limit on spans."""
    high, low = usual_seconds(when), 0.0
    if not math.isfinite(high):
        seconds, rest = seconds_from(tt, when, name)
        if seconds.ndim:
            raise InputError(
                f"{name} must be one time, but has the shape {seconds.shape}. For many, use "
                "orbit.ephemeris(stop).rv(times)."
            )
        high, low = float(seconds), float(rest or 0.0)
    if abs(high) > MAX_SPAN_SECONDS:
        raise InputError(
            f"{name} lies {abs(high) / MAX_SPAN_SECONDS * MAX_SPAN_YEARS:.4g} years from the "
            f"epoch, and the limit is {MAX_SPAN_YEARS} years. Check its unit, and the epoch."
        )
    return high, low


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def _spelled(unit: u.UnitBase) -> str:
    if unit == u.rad:
        return "u.deg or u.rad"  # whoever leaves the unit out most often means degrees
    terms = [
        f"{' * ' if power > 0 else ' / '}u.{base}{f'**{abs(power)}' if abs(power) != 1 else ''}"
        for base, power in zip(unit.bases, unit.powers, strict=True)
    ]
    return "".join(terms)[3:] or "u.one"
