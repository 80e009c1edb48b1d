"""What a first call costs beyond a repeated one, once the kernels are compiled and loaded.

python -m validation.speed.first_calls
"""

from __future__ import annotations

from statistics import median

import astropy.units as u
from astropy.time import Time

import orbitf
from validation.support.timing import SEVEN, duration, machine, once, orbit_of, row, table

ORBIT = orbit_of(SEVEN["iss"], epoch=Time("2024-03-01", scale="utc"))
ROUNDS = 21


def seconds(degree: int, srp: float) -> float:
    """Six hours of low orbit, with the making of the model."""

    def call() -> orbitf.Orbit:
        model = orbitf.EarthModel(degree, degree, srp=srp * u.m**2 / u.kg)
        return ORBIT.propagate(6 * u.hour, model)

    return once(call)[0]


def compare(case: str, first: float, repeated: float) -> None:
    row(case, duration(first), duration(repeated), f"{first / repeated:.2f}")


def main() -> None:
    print(machine())
    seconds(20, 0.01)
    table("Call", "First", "Repeated", "Ratio")
    values = [0.011 + n / 1000 for n in range(ROUNDS)]
    pairs = [(seconds(20, srp), seconds(20, srp)) for srp in values]
    compare("20×20 with a new Cr·A/m", *map(median, zip(*pairs, strict=True)))
    first = seconds(70, 0.01)
    compare("70×70, new to the process", first, median(seconds(70, 0.01) for _ in range(ROUNDS)))


if __name__ == "__main__":
    main()
