"""Numbers, durations and dates as they are typed."""

from __future__ import annotations

import math
import os
import re
from fractions import Fraction
from typing import Any

import orbitf
from orbitf._errors import InputError

_UNIT_NAMES = {
    Fraction(1, 10**6): "us",
    Fraction(1, 1000): "ms",
    Fraction(1): "s sec secs second seconds",
    Fraction(60): "min mins minute minutes",
    Fraction(3600): "h hr hrs hour hours",
    Fraction(86400): "d day days",
    Fraction(7 * 86400): "w wk week weeks",
    Fraction(31557600): "y yr year years",  # Julian, as in Astropy
}
_UNITS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}
_DURATION = re.compile(r"([-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:e[-+]?\d{1,2})?)\s*([a-z]*)")
MODELS = ("twobody", "j2", "zonal", "earth", "body", "precise", "sgp4")
FORCE_NAMES = ("Empirical", "ECOM", "EarthRadiation", "SolidTides", "OceanTides", "Relativity")
Settings = dict[str, float | int | bool | str]
_DATE = re.compile(r"\s*\d{4}-\d")


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))  # the minus sign of a typeset page
    except ValueError:
        advice = " Use a decimal point, and spaces between numbers." if "," in text else ""
        raise InputError(f"{text!r} is not a number.{advice}") from None
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a finite number: NaN and infinity cannot be used.")
    return value


def positive_integer(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text) or int(text) == 0:
        raise InputError(f"{text!r} is not a whole number above zero.")
    return int(text)


def exact_duration(text: str) -> Fraction:
    """Seconds, exactly as typed, so that three steps of 0.1s make 0.3 s."""
    match = _DURATION.fullmatch(text.strip().lower().replace("−", "-"))
    if match and match[2] in _UNITS:
        return Fraction(match[1]) * _UNITS[match[2]]
    if match and not match[2] and Fraction(match[1]) == 0:
        return Fraction(0)
    raise InputError(
        f"{text!r} is not a duration. Give a finite number and a unit (ms, s, min, h, d, w or y), "
        "such as 60s, 10min or -2d."
    )


def duration(text: str) -> float:
    """Seconds in a text such as ``90min``."""
    return float(exact_duration(text))


def is_date(text: str) -> bool:
    return bool(_DATE.match(text))


def date(text: str, scale: str, flag: str) -> tuple[float, float]:
    """The two-part TT Julian date of an ISO date in ``scale``."""
    from orbitf._time.timescales import parse_epochs

    try:
        jd1, jd2 = parse_epochs([text.strip()], scale)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    return float(jd1[0]), float(jd2[0])


def exact_seconds(epoch: tuple[float, float], tt: tuple[float, float]) -> Fraction:
    from orbitf._time.timescales import seconds_between

    high, low = seconds_between(epoch, tt)
    # The digits past 0.1 ns are the rounding of the two Julian dates.
    return round(Fraction(float(high)) + Fraction(float(low)), 10)


def offset(text: str, epoch: tuple[float, float], scale: str, flag: str) -> Fraction:
    """Seconds from ``epoch`` (two-part TT) to a date, or a duration as it stands."""
    if is_date(text):
        return exact_seconds(epoch, date(text, scale, flag))
    try:
        return exact_duration(text)
    except InputError:
        raise InputError(
            f"{flag}: {text!r} is neither a date such as 2025-03-01T12:00:00 nor a duration from "
            "the epoch such as 90min."
        ) from None


def frame_name(text: str) -> str:
    from orbitf._frames.frames import canonical_frame

    return canonical_frame(text)


def scale_name(text: str) -> str:
    from orbitf._time.timescales import canonical_scale

    return canonical_scale(text)


def model(text: str) -> Any:
    """The name of a model, or the model of a file."""
    if text.lower() in MODELS:
        return text.lower()
    if not (text.lower().endswith(".toml") or os.path.exists(text)):  # noqa: PTH110
        raise InputError(f"{text!r} is neither a file nor one of {', '.join(MODELS)}.")
    loaded = orbitf.Model.load(text)
    return "sgp4" if loaded._theory else loaded


def pole(text: str) -> str | list[float]:
    if "," not in text:
        return text.lower() if text.lower() in ("z", "epoch") else text
    values = [number(word) for word in text.split(",")]
    if len(values) > 3:
        raise InputError(f"{text!r} is neither RA,DEC nor X,Y,Z.")
    return values


def named_number(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise InputError(f"{text!r} is not NAME=VALUE, such as drag=0.002.")
    return name.strip(), number(value)


def named_force(text: str) -> tuple[str, Settings]:
    typed, _, rest = text.partition(":")
    for name in FORCE_NAMES:
        if name.lower() == typed.strip().lower():
            return name, settings(rest) if rest else {}
    raise InputError(f"{typed!r} is not one of {', '.join(FORCE_NAMES)}.")


def settings(text: str) -> Settings:
    found: Settings = {}
    for item in text.split(","):
        key, _, value = (part.strip().lower() for part in item.partition("="))
        if not (key and value):
            raise InputError(f"{item!r} is not of the form name=value.")
        if (key := key.replace("-", "_")) in found:
            raise InputError(f"{key} is given twice.")
        found[key] = _value(value)
    return found


def _value(text: str) -> float | int | bool | str:
    if text.isalpha():
        return {"true": True, "false": False}.get(text, text)
    return int(value) if (value := number(text)).is_integer() else value
