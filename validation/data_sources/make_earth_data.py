"""Make the gravity and tide files of orbitf/_data from the published tables in a folder.

The folder holds EGM2008_120.gfc (ICGEM), and under tides/ the IERS's fes2004_Cnm-Snm_n30.dat and
tables 5.1, 6.5, 8.2 and 8.3 of its Conventions (2010) as text.
"""

from __future__ import annotations

import argparse
import json
import re
from pathlib import Path

import numpy as np

from orbitf._models.fields.icgem import read_icgem

DATA = Path(__file__).parents[2] / "orbitf" / "_data"
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_ABOUT = (
    "IERS Conventions (2010), Petit and Luzum (eds.). A row holds the multipliers of GMST + pi, l, "
    "l', F, D and Omega, then amplitudes. solid: tables 6.5a to c, in phase and out of phase, in "
    "1e-12. pole: tables 8.2 and 5.1a, sine and cosine of x, then of y, in microarcseconds. ut1: "
    "tables 8.3 and 5.1b, sine and cosine, in microseconds."
)


def _number(word: str) -> float:
    return int(word) if word.lstrip("-").isdigit() else float(word.replace(",", "."))


def rows_of(path: Path, length: int) -> list[list[float]]:
    """The last ``length`` words of each line on which they are all numbers."""
    lines = [line.split()[-length:] for line in path.read_text().splitlines() if line[:1] != "#"]
    return [
        [_number(word) for word in words]
        for words in lines
        if len(words) == length and all(map(_NUMBER.fullmatch, words))
    ]


def write_gravity(source: Path) -> None:
    """C is the lower triangle of one square, and Sₙₘ stands at [m − 1, n]."""
    field = read_icgem(str(source), 120, 120)
    square = field.c.copy()
    square[:-1] += field.s[:, 1:].T
    np.save(DATA / "egm2008.npy", square.astype("<f8"))


def write_ocean_tides(source: Path) -> None:
    """``waves`` is [wave, (C⁺, S⁺, C⁻, S⁻), n, m] in units of 1e-16, the table's last digit."""
    waves: dict[int, np.ndarray] = {}
    for line in source.read_text().splitlines()[4:]:
        doodson, _, n, m, *values = line.split()
        wave = waves.setdefault(round(float(doodson) * 1000), np.zeros((4, 31, 31), "<i4"))
        wave[:, int(n), int(m)] = [round(float(value) * 1e5) for value in values]
    np.savez_compressed(DATA / "fes2004.npz", doodson=list(waves), waves=list(waves.values()))


def write_tidal_terms(folder: Path) -> None:
    def solid(name: str, length: int, order: int, amplitudes: list[int]) -> list[list[float]]:
        # Table 6.5 subtracts its multiples of the Delaunay arguments.
        return [
            [order, *(-n for n in row[8:13]), *[*(row[i] for i in amplitudes), 0.0][:2]]
            for row in rows_of(folder / name, length)
        ]

    def rotation(name: str, amplitudes: int) -> list[list[float]]:
        return [row[:6] + row[8:] for row in rows_of(folder / name, 8 + amplitudes)]

    multipliers = rows_of(folder / "tab5.1b_utcLibrationFundamentalArgumentMultipliers.txt", 6)
    amplitudes = rows_of(folder / "tab5.1b_utcLibrationAmplitudes.txt", 2)
    tables = {
        "solid": solid("tab6.5b.txt", 17, 0, [14, 16])
        + solid("tab6.5a.txt", 17, 1, [15, 16])
        + solid("tab6.5c.txt", 15, 2, [14]),
        "pole_ocean": rotation("tab8.2ab.txt", 4),
        "pole_libration": rotation("tab5.1a.txt", 4),
        "ut1_ocean": rotation("tab8.3ab.txt", 2),
        "ut1_libration": [a + b for a, b in zip(multipliers, amplitudes, strict=True)],
    }
    parts = [f'"about": {json.dumps(_ABOUT)}']
    for name, rows in tables.items():
        parts.append(f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]")
        print(f"{name}: {len(rows)} terms")
    (DATA / "iers_tides.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    write_gravity(folder / "EGM2008_120.gfc")
    write_ocean_tides(folder / "tides" / "fes2004_Cnm-Snm_n30.dat")
    write_tidal_terms(folder / "tides")


if __name__ == "__main__":
    main()
