"""What a file says of a station. One station's parts may come from several files."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbitf._earth.survey import Eccentricity, Relaxation, Solution
from orbitf._formats.read.reading import Flaw

MOST_STATIONS = 100_000


@dataclass
class Site:
    """One code of a SINEX file. ``domes`` has the DOMES number of each of its points."""

    code: str
    domes: dict[str, str] = field(default_factory=dict)
    solutions: list[Solution] = field(default_factory=list)
    eccentricities: list[Eccentricity] = field(default_factory=list)
    relaxations: list[Relaxation] = field(default_factory=list)
    placeholder: bool = False


class Loading(NamedTuple):
    """One entry of a BLQ file, with ``amplitudes`` as `Survey` holds them."""

    name: str
    amplitudes: np.ndarray


def check_count(count: int, line: int) -> None:
    if count > MOST_STATIONS:
        raise Flaw(f"the file has more than {MOST_STATIONS:,} stations; keep those you need", line)
