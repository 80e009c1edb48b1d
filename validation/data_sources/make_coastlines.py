"""Make orbitf/_data/coastlines.txt from Natural Earth's 1:110m land polygons.

The npm package world-atlas carries them as TopoJSON:

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python -m validation.data_sources.make_coastlines package/land-110m.json
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from orbitf._files import atomic_write

TARGET = Path(__file__).parents[2] / "orbitf" / "_data" / "coastlines.txt"
HEADER = """\
# Made with Natural Earth (naturalearthdata.com): 1:110m land, version 4.1.0, public domain.
# Converted from the TopoJSON of Michael Bostock's world-atlas 2.0.2.
# One coast a line, in hundredths of a degree: longitude and latitude, then steps from there.
"""
SEAM = 18000

Point = tuple[int, int]


def coasts(outline: list[Point]) -> Iterator[list[Point]]:
    """Cut an outline where it meets the 180th meridian, which is not a coast."""
    coast: list[Point] = []
    for (x0, y0), (x1, y1) in pairwise(outline):
        if min(abs(x0), abs(x1)) == SEAM:
            continue
        start = (int(np.copysign(SEAM, x1)) if abs(x0) == SEAM else x0, y0)
        end = (int(np.copysign(SEAM, x0)) if abs(x1) == SEAM else x1, y1)
        if coast and coast[-1] != start:
            yield coast
            coast = []
        coast += [end] if coast else [start, end]
    if coast:
        yield coast


def main() -> None:
    parser = argparse.ArgumentParser(description="Convert land-110m.json to the shipped coasts.")
    parser.add_argument("topojson", type=Path)
    topology = json.loads(parser.parse_args().topojson.read_text())
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    lines = []
    for arc in topology["arcs"]:
        outline = np.rint(100 * (np.cumsum(arc, axis=0) * scale + origin)).astype(int)
        for coast in coasts(outline.tolist()):
            steps = np.diff(coast, axis=0, prepend=0)
            lines.append(" ".join(map(str, steps.ravel())) + "\n")
    with atomic_write(TARGET) as stream:
        stream.write((HEADER + "".join(lines)).encode())
    print(f"{len(lines)} coasts written to {TARGET}")


if __name__ == "__main__":
    main()
