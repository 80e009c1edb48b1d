"""Make orbitf/_data/erfa_series.npz: the coefficients of ERFA's nutation, Sun and Moon, as waves.

    python -m validation.data_sources.make_erfa_series FOLDER

FOLDER holds nut00a.c, s06.c, epv00.c and moon98.c of ERFA 2.0.1. Only their numbers are read.
"""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.polynomial import polynomial

from orbitf._constants import AU, DATA_FOLDER

POWERS = 5
ARCSECOND, DEGREE = np.pi / 648000, np.pi / 180
SIN, COS = -1j, 1  # the amplitudes whose waves have these real parts
ONE, T, T2 = np.eye(POWERS)[:3]
Term = tuple[np.ndarray, int, np.ndarray]  # a phase, a column and an amplitude, by powers of time


def powers(*rows: list[float]) -> np.ndarray:
    return np.array([np.pad(row, (0, POWERS - len(row))) for row in rows], float)


# l, l′, F, D, Ω; Mercury to Uranus; the general precession (IERS Conventions 2010, 5.43 and 5.44).
DELAUNAY = ARCSECOND * powers(
    [485868.249036, 1717915923.2178, 31.8792, 0.051635, -0.00024470],
    [1287104.793048, 129596581.0481, -0.5532, 0.000136, -0.00001149],
    [335779.526232, 1739527262.8478, -12.7512, -0.001037, 0.00000417],
    [1072260.703692, 1602961601.2090, -6.3706, 0.006593, -0.00003169],
    [450160.398036, -6962890.5431, 7.4722, 0.007702, -0.00005939],
)
PLANETS = powers(
    *([4.402608842, 2608.7903141574], [3.176146697, 1021.3285546211]),
    *([1.753470314, 628.3075849991], [6.203480913, 334.0612426700]),
    *([0.599546497, 52.9690962641], [0.874016757, 21.3299104960], [5.481293872, 7.4781598567]),
)
PRECESSION = powers([0, 0.024381750, 0.00000538691])


def source(name: str) -> str:
    text = (Path(sys.argv[1]) / f"{name}.c").read_text(encoding="ascii")
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


def array(text: str, name: str, width: int) -> np.ndarray:
    (body,) = re.findall(rf"\b{name}\[\] = (.*?);", text, re.DOTALL)
    return np.array(re.findall(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?", body), float).reshape(-1, width)


def nutation() -> Iterator[Term]:
    """Δψ and Δε of IAU 2000A, and the periodic part of s + XY/2, in radians."""
    text, unit = source("nut00a"), ARCSECOND * 1e-7
    angles = DELAUNAY.copy()
    angles[[1, 3], 0] = ARCSECOND * np.array([1287104.79305, 1072260.70369])  # as in MHB2000
    for *n, sp, spt, cp, ce, cet, se in array(text, "xls", 11):
        yield n @ angles, 0, unit * ((sp * SIN + cp * COS) * ONE + spt * SIN * T)
        yield n @ angles, 1, unit * ((ce * COS + se * SIN) * ONE + cet * COS * T)
    lunar = powers(
        *([2.35555598, 8328.6914269554], [1.627905234, 8433.466158131]),
        *([5.198466741, 7771.3771468121], [2.18243920, -33.757045]),
    )
    angles = np.vstack([lunar, PLANETS, powers([5.321159, 3.8127774]), PRECESSION])
    for *n, sp, cp, se, ce in array(text, "xpl", 17):
        yield n @ angles, 0, unit * (sp * SIN + cp * COS) * ONE
        yield n @ angles, 1, unit * (se * SIN + ce * COS) * ONE
    text, own = source("s06"), np.vstack([DELAUNAY, PLANETS[1:3], PRECESSION])
    for index, power in enumerate(np.eye(POWERS)):
        for *n, s, c in array(text, f"s{index}", 10):
            yield n @ own, 2, ARCSECOND * (s * SIN + c * COS) * power


def sun() -> Iterator[Term]:
    """x, y and z in GCRF, in km."""
    text = source("epv00")
    am = {name: float(x) for name, x in re.findall(r"am(\d\d) = +([-\d.]+)", text)}
    to_gcrf = [[am.get(f"{i}{j}", float(i == j)) for j in (1, 2, 3)] for i in (1, 2, 3)]
    for index, power in enumerate((ONE, 1e2 * T, 1e4 * T2)):
        for axis, shares in zip("xyz", np.transpose(to_gcrf), strict=True):
            for size, phase, per_year in array(text, f"e{index}{axis}", 3):
                for column, share in enumerate(shares):
                    amplitude = -AU * size * share * np.exp(1j * phase) * power
                    yield 100 * per_year * T, column, amplitude


def moon() -> Iterator[Term]:
    """The longitude less its mean, and the latitude, in radians; the distance in km."""
    text = source("moon98")

    def constants(name: str, indices: range) -> list[float]:
        found = [re.findall(rf"\b{name}{i} = +([^,;]+)", text)[0] for i in indices]
        return [np.divide.reduce([float(part) for part in x.split("/")]) for x in found]

    angles = DEGREE * powers(*(constants(x, range(5)) for x in ("d", "em", "emp", "f", "elp")))
    a1, a2, a3 = DEGREE * powers(*(constants(x, range(2)) for x in ("a1", "a2", "a3")))
    _, _, anomaly, f, mean = angles
    e = [1.0, *constants("e", range(1, 3))]
    factors = powers(*(polynomial.polypow(e, k) for k in range(3)))
    for *n, longitude, distance in array(text, "tlr", 6):
        yield n @ angles[:4], 0, DEGREE * longitude * SIN * factors[int(abs(n[1]))]
        yield n @ angles[:4], 2, distance / 1e3 * COS * factors[int(abs(n[1]))]
    for *n, latitude in array(text, "tb", 5):
        yield n @ angles[:4], 1, DEGREE * latitude * SIN * factors[int(abs(n[1]))]
    for phase, size in zip((a1, mean - f, a2), constants("al", range(1, 4)), strict=True):
        yield phase, 0, DEGREE * size * SIN * ONE
    phases = mean, a3, a1 - f, a1 + f, mean - anomaly, mean + anomaly
    for phase, size in zip(phases, constants("ab", range(1, 7)), strict=True):
        yield phase, 1, DEGREE * size * SIN * ONE
    yield 0 * ONE, 2, constants("r", range(1))[0] / 1e3 * ONE


def merged(terms: Iterator[Term]) -> tuple[np.ndarray, np.ndarray]:
    """Phases (powers, waves) and amplitudes (powers, 3, waves), with each wave once."""
    waves: dict[tuple[float, ...], np.ndarray] = defaultdict(lambda: np.zeros((POWERS, 3), complex))
    for phase, column, amplitude in terms:
        waves[tuple(phase)][:, column] += amplitude
    return np.transpose(list(waves)), np.stack(list(waves.values()), axis=-1)


def main() -> None:
    arrays = {}
    for series in (nutation, sun, moon):
        name = series.__name__
        arrays[f"{name}_phases"], arrays[f"{name}_amplitudes"] = merged(series())
        print(name, arrays[f"{name}_phases"].shape[1], "waves")
    np.savez_compressed(DATA_FOLDER / "erfa_series.npz", **arrays)


if __name__ == "__main__":
    main()
