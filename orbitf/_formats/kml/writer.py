"""KML 2.2: for each object a folder with its path, and a marker that the time slider moves."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import BinaryIO

import numpy as np

from orbitf._formats.write.layout import Layout
from orbitf._formats.write.paths import Path, Stretch
from orbitf._frames.frames import geodetic

FRAMES = ("ITRF",)
SCALES = ("UTC",)

_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document>
"""
_IN_SPACE = "<altitudeMode>absolute</altitudeMode>"


def drawn(_: Layout, path: Path) -> str:
    name, color = f"<name>{escape(path.name)}</name>", f"ff{path.rgb[::-1].hex()}"
    # A description is HTML within XML, so its text is escaped twice.
    description = escape("<br>".join(map(escape, path.facts)))
    lines, tracks = zip(*map(_line_and_track, path.stretches), strict=True)
    return f"""\
<Folder>{name}
<Placemark>{name}<description>{description}</description>
<Style><IconStyle><color>{color}</color><scale>0.7</scale></IconStyle>\
<LabelStyle><color>{color}</color></LabelStyle>\
<LineStyle><color>00000000</color></LineStyle></Style>
<gx:MultiTrack>{_IN_SPACE}<gx:interpolate>0</gx:interpolate>
{"".join(tracks)}</gx:MultiTrack></Placemark>
<Placemark><name>Path</name>
<Style><LineStyle><color>{color}</color><width>1.5</width></LineStyle></Style>
<MultiGeometry>
{"".join(lines)}</MultiGeometry></Placemark>
</Folder>
"""


def write(stream: BinaryIO, objects: Iterable[str]) -> None:
    stream.write(_HEAD.encode())
    stream.writelines(folder.encode() for folder in objects)
    stream.write(b"</Document>\n</kml>\n")


def _line_and_track(stretch: Stretch) -> tuple[str, str]:
    latitude, longitude, height = geodetic(stretch.positions)
    columns = np.column_stack([np.degrees(longitude), np.degrees(latitude), 1000 * height])
    places = [f"{east:.7f} {north:.7f} {up:.2f}" for east, north, up in columns.tolist()]
    # XML's dates have no leap second.
    timed = [row for row in zip(stretch.dates(), places, strict=True) if row[0][17:19] != "60"]
    track = "".join(f"<when>{date}</when>\n" for date, _ in timed)
    track += "".join(f"<gx:coord>{place}</gx:coord>\n" for _, place in timed)
    points = "\n".join(places).replace(" ", ",")
    line = f"<LineString>{_IN_SPACE}<coordinates>\n{points}\n</coordinates></LineString>\n"
    return line * (len(places) > 1), f"<gx:Track>{_IN_SPACE}\n{track}</gx:Track>\n"
