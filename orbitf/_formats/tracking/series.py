"""What a file says of measurements, before they have their station's coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orbitf._formats.read.epochs import Epochs
from orbitf._formats.read.reading import Flaw, refuse_rows
from orbitf._measurements.measurement import Measurement

MOST_MEASUREMENTS = 5_000_000
# The least and the greatest value of each component, in km, km/s and degrees
_LIMITS = {
    "range": (0.0, 1e11),
    "range_rate": (-1e3, 1e3),
    **dict.fromkeys(("azimuth", "ra"), (-180.0, 360.0)),
    **dict.fromkeys(("elevation", "dec"), (-90.0, 90.0)),
}


@dataclass
class Series:
    """``values`` (n, m) are in km, km/s or degrees, and ``settings`` are keywords of the kind.

    ``columns`` has those that vary by row: ``sigma`` like the values, ``wavelength`` in nm, and
    ``weather`` (n, 3) with NaN where it is not known. ``open`` names the keywords of
    `read_measurements` that the file leaves open. If the link is ``reversible``, the file does
    not say which of ``station`` and ``name`` is on the ground.
    """

    kind: type[Measurement]
    station: str
    tt: Epochs
    scale: str
    values: np.ndarray
    lines: Sequence[int] | np.ndarray
    name: str | None = None
    object_id: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    open: tuple[str, ...] = ()
    reversible: bool = False

    def __post_init__(self) -> None:
        self.values = self.values.reshape(len(self.lines), -1)
        for name, values in zip(self.kind.components, self.values.T, strict=True):
            least, most = _LIMITS[name]
            sound = (values >= least) & (values <= most)
            refuse_rows(~sound, f"this {name} is impossible; check its unit", self.lines)


def check_size(count: int, line: int) -> None:
    if count > MOST_MEASUREMENTS:
        raise Flaw(f"the file has more than {MOST_MEASUREMENTS:,} rows; split or thin it", line)
