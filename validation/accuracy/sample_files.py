"""Read every file of a folder, and print what came of it: its objects, warnings or refusal.

Usage: python -m validation.accuracy.sample_files FOLDER

The status is 1 if a file raises anything but an OrbitfError, or is refused without a remedy. As a
check that owes nothing to the readers, the first position is sought among the file's own
numbers, in km or in metres. States from elements, from another frame or from SGP4 are not there.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import orbitf
from orbitf._formats.read import read_bytes

_NUMBER = re.compile(rb"[-+]?\d+\.\d*(?:[eE][-+]?\d+)?")
_REMEDY = re.compile(r"[;:] .*\b(convert|rename|state|give|ask|use|add|save|export|write)\b")


def first_states(path: Path) -> tuple[np.ndarray, str]:
    """One position for each object, and a description."""
    try:
        tracks = orbitf.read_ephemerides(path)
    except orbitf.FormatError as error:
        if "single states" not in str(error):
            raise
        orbits = orbitf.read_orbits(path)
        positions = np.array([orbit.state_km[:3] for orbit in orbits])
        return positions, f"{len(orbits):,} orbits, {orbits[0].frame}, {orbits[0].scale}"
    positions = np.array([track.segments[0].states[0, :3] for track in tracks])
    rows, first = sum(map(len, tracks)), tracks[0]
    return positions, f"{rows:,} states of {len(tracks)} objects, {first.frame}, {first.scale}"


def is_in_text(positions: np.ndarray, path: Path) -> bool:
    numbers = np.array([*map(float, _NUMBER.findall(read_bytes(path)[: 2**17]))])
    both = np.concatenate([numbers, numbers / 1000])
    return all(np.isclose(both, x, rtol=1e-14, atol=0).any() for x in positions[0])


def main() -> None:
    folder, outcomes = Path(sys.argv[1]), Counter[str]()
    for path in sorted(p for p in folder.rglob("*") if p.is_file() and p.suffix != ".md"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", orbitf.OrbitfWarning)
            try:
                positions, said = first_states(path)
                outcome = "read, as in its text" if is_in_text(positions, path) else "read, derived"
            except orbitf.OrbitfError as error:
                said = str(error).removeprefix(str(path)).lstrip(":, ")
                outcome = "refused with a remedy" if _REMEDY.search(said) else "REFUSED, NO REMEDY"
        outcomes[outcome] += 1
        print(f"{path.relative_to(folder)}: {outcome}: {said}")
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            print(f"    warning{message.removeprefix(str(path))}")
    print(dict(outcomes))
    sys.exit(outcomes["REFUSED, NO REMEDY"] > 0)


if __name__ == "__main__":
    main()
