"""The public writers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from orbitf._astro.arguments import quantity, seconds_from
from orbitf._errors import InputError
from orbitf._formats.opm import writer as opm
from orbitf._formats.table import writer as csv
from orbitf._formats.table.output_columns import Block, label_names, labels_of, state_columns
from orbitf._formats.write.layout import (
    SEGMENTED,
    SINGLE_STATE,
    TABLES,
    Layout,
    format_of,
    layout_for,
)
from orbitf._formats.write.origin import Origin, epoch_text
from orbitf._formats.write.stream import Target, open_target, write_rows
from orbitf._formats.write.times import Grid, Listed, Times
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit


def write_ephemeris(
    ephemeris: Ephemeris,
    path: str | os.PathLike[str],
    times: Any = None,
    *,
    step: Any = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    error_estimate: bool = False,
    digits: int | None = None,
    format: str | None = None,
    progress: bool = False,
) -> None:
    """Sample an ephemeris into a file, at ``times`` or at every ``step`` of its whole span.

    The suffix picks the format (.csv, .ecsv, .parquet, .oem, .xml, .e) unless ``format`` names it.
    Tables keep the order of ``times``, and take ``columns`` from "states", "elements" and
    "geodetic". OEM and STK files are in time order, with a new segment at each impulse. Numbers
    read back exactly unless ``digits`` rounds them.
    """
    if not isinstance(ephemeris, Ephemeris):
        raise InputError(
            f"Expected an Ephemeris, got {type(ephemeris).__name__}. "
            "Make one with orbit.ephemeris(stop), or write one state with write_orbit."
        )
    format = format_of(checked_path(path), format)
    if format not in (*TABLES, *SEGMENTED):
        instead = "write_orbit" if format in SINGLE_STATE else "ephemeris.save"
        raise InputError(f"The {format} format holds no rows. Use {instead}.")
    layout = layout_for(
        [ephemeris.orbit], format, frame, time_scale, columns, error_estimate, digits
    )
    write_rows(path, layout, ephemeris, _row_times(ephemeris, times, step, format), progress)


def _row_times(ephemeris: Ephemeris, times: Any, step: Any, format: str) -> Times:
    if (times is None) == (step is None):
        raise InputError("Give either times or a step, such as step=60 * u.s.")
    if step is not None:
        seconds = quantity(step.to(u.s) if isinstance(step, TimeDelta) else step, u.s, "step")
        if np.ndim(seconds):
            raise InputError("step has several values. Give one, or pass them as times.")
        start, stop = ephemeris.span_s
        # Through the shortest decimal, so that 0.1 s is a tenth of a second.
        return Grid(*(Fraction(repr(float(value))) for value in (start, stop, seconds)))
    high, low = seconds_from(ephemeris.orbit.jd_tt, times, "times")
    if np.size(high) == 0:
        raise InputError("times is empty, so there is nothing to write.")
    listed = Listed(np.ravel(high), np.zeros(np.size(high)) if low is None else np.ravel(low))
    return listed.rising() if format in SEGMENTED else listed


def write_orbit(
    orbit: Orbit,
    path: str | os.PathLike[str],
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    digits: int | None = None,
    format: str | None = None,
) -> None:
    """Write one state as an OPM (.opm, or .xml for XML), or as one row of CSV or ECSV.

    The frame and the time scale default to the orbit's own.
    """
    if not isinstance(orbit, Orbit):
        raise InputError(f"Expected an Orbit, got {type(orbit).__name__}.")
    chosen = format_of(checked_path(path), format)
    if format is None and chosen == "oem-xml":
        chosen = "opm-xml"
    if chosen not in (*SINGLE_STATE, "csv", "ecsv"):
        raise InputError(
            f"The {chosen} format is for an ephemeris. Write .opm, .xml, .csv or .ecsv, "
            "or use write_ephemeris."
        )
    layout = layout_for([orbit], chosen, frame or orbit.frame, time_scale, digits=digits)
    write_state(path, layout, orbit, Origin(None))


def write_state(target: Target, layout: Layout, orbit: Orbit, origin: Origin) -> None:
    if layout.format in SINGLE_STATE:
        mu = None if origin.model is None else origin.model.mu_km3_s2
        text = opm.text_of(layout, orbit, origin, mu).encode()
    else:
        state = state_columns(layout, lambda frame: orbit.to_frame(frame)._state[None], np.nan)
        epochs = [epoch_text(orbit.jd_tt, layout.scale)]
        block = Block(epochs, [np.zeros(1), *state], labels_of(layout, [orbit]))
        labels = label_names([orbit])
        text = csv.header(layout, labels, origin) + csv.lines(layout, labels, block)
    with open_target(target) as stream:
        stream.write(text)


def checked_path(path: Any) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}.")
    return path
