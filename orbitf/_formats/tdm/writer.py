"""`write_measurements`: a TDM with a segment for each pass of each series."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._errors import InputError, warn
from orbitf._files import atomic_write
from orbitf._formats.ccsds import syntax
from orbitf._formats.ccsds.syntax import Entry
from orbitf._formats.tdm.reader import WEATHER_KEYS
from orbitf._formats.write.text import numbers, one_line
from orbitf._measurements.collection import Measurements
from orbitf._measurements.measurement import Measurement
from orbitf._time.timescales import format_epochs, shift

_PATHS = {"two-way": "1,2,1", "down": "2,1", "up": "1,2"}
_UNITS = {"range": u.km, "range_rate": u.km / u.s, "azel": u.deg, "radec": u.deg}
_YES = {True: "yes", False: "no"}


def write_measurements(data: Measurements | Measurement, path: str | os.PathLike[str]) -> None:
    """Write tracking as a CCSDS Tracking Data Message.

    A two-way range or rate is written as half the round trip. Comments say so, and keep what the
    standard has no keyword for, such as a laser's wavelength and the standard deviations. A TDM
    holds no coordinates of stations.

    Parameters
    ----------
    data : Measurements or Measurement
        Ranges, range rates and angles.
    path : str or path-like
        A name that ends in .xml gets XML, and any other keyword-value notation.

    Raises
    ------
    InputError
        If a TDM cannot hold the measurements, or the file cannot be written.
    """
    data, as_xml = Measurements(data), str(path).lower().endswith(".xml")
    name = one_line(data.name or data.object_id or "") or "UNKNOWN"
    parts = [syntax.opening("TDM", "2.0", (), as_xml)]
    for series, rows in _segments(data):
        metadata, columns = _contents(series, rows, name)
        dates = format_epochs(shift(series._jd_tt, series._seconds[rows]), series._scale)
        texts = [(key, numbers(values)) for key, values in columns.items()]
        lines = [(key, date, own[row]) for row, date in enumerate(dates) for key, own in texts]
        if as_xml:
            before, after = syntax.xml_segment(metadata)
            line = "        <observation><EPOCH>{1}</EPOCH><{0}>{2}</{0}></observation>\n"
        else:
            before = f"\nMETA_START\n{syntax.kvn(metadata)}META_STOP\nDATA_START\n"
            line, after = "{} = {} {}\n", "DATA_STOP\n"
        parts += [before, *(line.format(*each) for each in lines), after]
    with atomic_write(path) as stream:
        stream.write("".join([*parts, syntax.xml_closing("TDM") * as_xml]).encode())


def _segments(data: Measurements) -> Iterator[tuple[Any, np.ndarray]]:
    for series, places, rows in data._parts():
        if series.kind not in _UNITS or getattr(series, "tag", "bounce") == "bounce":
            raise InputError(
                f"A TDM holds ranges, range rates and angles that are tagged at reception or at "
                f"transmission, and not {series!r}. Write data.to_table() instead."
            )
        colours = getattr(series, "_microns", None)
        keys = [data.passes[places], 0 * rows if colours is None else colours[rows]]
        groups = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        yield from ((series, rows[groups == group]) for group in range(groups.max() + 1))


def _contents(series: Any, rows: np.ndarray, name: str) -> tuple[list[Entry], dict[str, Any]]:
    """The metadata in the standard's order, and the values of each keyword."""
    unit = _UNITS[series.kind]
    values = series._values[rows].T * series.unit.to(unit)
    own: dict[str, Any] = {}
    if series.kind in ("azel", "radec"):
        columns, path = {"ANGLE_1": values[0] % 360, "ANGLE_2": values[1]}, "down"
        path = "two-way" if series.tag == "transmit" else path
        entries: list[Entry] = [("ANGLE_TYPE", series.kind.upper())]
        if series.kind == "radec":
            entries.append(("REFERENCE_FRAME", series.frame.replace("GCRF", "ICRF")))
            own["aberration"] = _YES[series.aberration]
        else:
            own["refraction"] = series.refraction
    else:
        path, (entries, key) = series.path, _link_entries(series, rows, own)
        columns = {key: values[0]}
        if series._has_weather:
            columns |= dict(zip(WEATHER_KEYS, series._weather[rows].T, strict=True))
    sigmas = series.unit.to(unit) / series._weights[rows]
    if series._stated and (sigmas == sigmas[0]).all():
        own["sigma"] = f"{' '.join(f'{x:.12g}' for x in sigmas[0])} {unit:cds}".replace(
            ".s-1", "/s"
        )
    elif series._stated:
        warn.output("A TDM holds no standard deviation for each measurement, so they are left out.")
    metadata: list[Entry] = [
        *(("COMMENT", f"ORBITF {key} = {value}") for key, value in own.items()),
        ("TIME_SYSTEM", series._scale),
        ("PARTICIPANT_1", series.station.name),
        ("PARTICIPANT_2", name),
        ("MODE", "SEQUENTIAL"),
        ("PATH", _PATHS[path]),
        ("TIMETAG_REF", series.tag.upper()),
    ]
    return metadata + entries, columns


def _link_entries(series: Any, rows: np.ndarray, own: dict[str, Any]) -> tuple[list[Entry], str]:
    if series.path == "two-way":
        own["round_trip"] = "no: the values are of half the round trip"
    own["troposphere"] = _YES[series.troposphere]
    if series.kind == "range_rate":
        if not series._reach_s:
            return [], "DOPPLER_INSTANTANEOUS"
        interval = ("INTEGRATION_INTERVAL", repr(2 * series._reach_s))
        return [interval, ("INTEGRATION_REF", "MIDDLE")], "DOPPLER_INTEGRATED"
    if series._microns is not None:
        own["wavelength"] = f"{1000 * series._microns[rows[0]]:.12g} nm"
    if series._center_of_mass_km:
        own["center_of_mass"] = f"{1000 * series._center_of_mass_km:.12g} m"
    modulus: list[Entry] = [("RANGE_MODULUS", repr(series._modulus_km))]
    return [*(modulus if series._modulus_km else []), ("RANGE_UNITS", "km")], "RANGE"
