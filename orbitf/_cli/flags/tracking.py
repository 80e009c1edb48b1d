"""The flags of the commands that read or make tracking."""

from __future__ import annotations

import re
from typing import Any

from orbitf._cli.flags.declare import Flag, Group
from orbitf._cli.flags.values import number
from orbitf._errors import InputError

_AMOUNT = re.compile(r"(?:(.+)=)?\s*(.*?[\d.])\s*([a-z][a-z/]*\d?)?", re.IGNORECASE)


def amounts(text: str) -> list[tuple[str | None, Any]]:
    """Such as ``range=2m,0.01deg,3``: each name or None, with a Quantity or a plain number."""
    import astropy.units as u

    found = []
    for item in text.split(","):
        if (match := _AMOUNT.fullmatch(item.strip())) is None:
            raise InputError(f"{item!r} is not a number, perhaps with a name and a unit: range=2m.")
        value = number(match[2])
        try:
            found.append(
                (match[1] and match[1].strip(), value * u.Unit(match[3]) if match[3] else value)
            )
        except ValueError:
            raise InputError(f"{match[3]!r} is not a unit such as m, m/s, deg or arcsec.") from None
    return found


def named_amounts(text: str) -> list[tuple[str | None, Any]]:
    found = amounts(text)
    if any(name is None for name, _ in found):
        raise InputError(f"{text!r} is not NAME=VALUE, such as range_bias=2m.")
    return found


STATIONS = Group(
    "tracking",
    Flag("--stations FILE...", "tables of stations, SINEX and BLQ files", action="extend"),
    rare=[
        Flag("--site NAME LAT LON KM", "one station: deg north, east, height", action="append"),
        Flag(
            "--bias NAME=VALUE",
            "a known bias, such as clock_bias=0.2s or range_bias[7090]=1cm",
            named_amounts,
            action="extend",
        ),
    ],
)
CONVENTIONS = Group(
    "tracking",
    rare=[
        Flag("--center-of-mass METRES", "how far behind the reflectors it lies", number),
        Flag("--aberration", "angles were measured against stars, and not corrected"),
        Flag(
            "--refraction KIND", "in elevations: %(choices)s", choices=["radio", "optical", "none"]
        ),
        Flag("--no-troposphere", "its delay has been taken out of ranges"),
        Flag("--round-trip", "two-way values are of the whole round trip"),
        Flag("--half-trip", "two-way values are of half of it"),
        Flag("--path PATH", "of a table's ranges: %(choices)s", choices=["two-way", "down", "up"]),
    ],
)
