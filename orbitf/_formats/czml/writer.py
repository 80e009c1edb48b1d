"""CZML: a JSON list of packets, the first for the scene's clock and then one for each object."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import CREATOR
from orbitf._formats.write.paths import Path, Stretch

FRAMES = ("GCRF", "ITRF")
SCALES = ("UTC",)

_REFERENCE_FRAMES = {"GCRF": "INERTIAL", "ITRF": "FIXED"}
_DEGREE = 7
_CLOCK_RATE = 60
_MOST_LABELS = 30  # more names would hide the scene; a click still shows each
_PATH_POINTS = 180


class Packet(NamedTuple):
    text: str
    start: str
    stop: str


def drawn(layout: Layout, path: Path) -> Packet:
    spans = [stretch.dates([0, -1]) for stretch in path.stretches]
    intervals, color = ["/".join(span) for span in spans], {"rgba": [*path.rgb, 255]}
    revolution = _revolution_s(path)
    packet: dict[str, Any] = {
        "id": f"object-{path.number + 1}",
        "name": path.name,
        "description": "<br>".join(map(html.escape, path.facts)),  # the one field that is HTML
        "availability": intervals[0] if len(intervals) == 1 else intervals,
        "point": {"color": color, "pixelSize": 7},
        "label": {
            "text": path.name,
            "show": path.number < _MOST_LABELS,
            "font": "14px sans-serif",
            "fillColor": color,
            "style": "FILL_AND_OUTLINE",
            "outlineWidth": 3,
            "horizontalOrigin": "LEFT",
            "pixelOffset": {"cartesian2": [10, 0]},
        },
        "path": {
            "material": {"solidColor": {"color": color}},
            "width": 1.5,
            "leadTime": revolution / 2,
            "trailTime": revolution / 2,
            "resolution": revolution / _PATH_POINTS,
        },
    }
    samples = [_samples(layout, *pair) for pair in zip(path.stretches, intervals, strict=True)]
    packet["position"] = samples[0] if len(samples) == 1 else samples
    return Packet(_json(packet), spans[0][0], spans[-1][1])


def write(stream: BinaryIO, objects: Iterable[Packet]) -> None:
    packets = list(objects)
    # Without its Z, a date that ends at the seconds comes before those with a fraction.
    start, stop = min(p.start[:-1] for p in packets), max(p.stop[:-1] for p in packets)
    clock = {"interval": f"{start}Z/{stop}Z", "currentTime": f"{start}Z", "multiplier": _CLOCK_RATE}
    document = {"id": "document", "version": "1.0", "name": CREATOR, "clock": clock}
    stream.write(f"[\n{_json(document)}".encode())
    stream.writelines(f",\n{packet.text}".encode() for packet in packets)
    stream.write(b"\n]\n")


def _samples(layout: Layout, stretch: Stretch, interval: str) -> dict[str, Any]:
    """Seconds from the start, and metres."""
    rows = np.column_stack([stretch.seconds - stretch.seconds[0], 1000 * stretch.positions])
    rows[:, 0], rows[:, 1:] = rows[:, 0].round(7), rows[:, 1:].round(3)
    return {
        "interval": interval,
        "epoch": interval.partition("/")[0],
        "referenceFrame": _REFERENCE_FRAMES[layout.frame],
        "interpolationAlgorithm": "LAGRANGE",
        "interpolationDegree": _DEGREE,
        # The ends of the interval are rounded, and may lie just beyond the samples.
        "forwardExtrapolationType": "HOLD",
        "backwardExtrapolationType": "HOLD",
        "cartesian": rows.ravel().tolist(),
    }


def _revolution_s(path: Path) -> float:
    """About one revolution, or so long that all of a shorter path shows."""
    quarters = path.trajectory.grid_s(4)
    if len(quarters) > 5:
        return round(4 * float(np.diff(quarters).mean()) * 1.05, 3)
    return max(2 * float(path.stretches[-1].seconds[-1] - path.stretches[0].seconds[0]), 1.0)


def _json(packet: dict[str, Any]) -> str:
    """With no "<", so that a name cannot end a script in which the file is embedded."""
    return json.dumps(packet, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
