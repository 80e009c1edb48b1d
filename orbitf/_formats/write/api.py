"""The public writers."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from orbitf._arguments import Instants, quantity, seconds_from
from orbitf._errors import InputError, SpanError, warn
from orbitf._formats.registry import outputs
from orbitf._formats.write.layout import Layout, format_of, layout_for
from orbitf._formats.write.many import gets_a_file_each, write_each
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.paths import times_to_draw
from orbitf._formats.write.states import write_states
from orbitf._formats.write.stream import (
    Target,
    write_own_rows,
    write_paths,
    write_rows,
    write_together,
)
from orbitf._formats.write.times import Grid, Listed, Times, grid_for
from orbitf._frames.frames import is_turning
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._runner import Executor, Runner

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

_NO_STEP = "Give either times or a step, such as step=60 * u.s."
_BOTH = "Give either times or a step, and not both."
WITHOUT_ROWS = ("polynomials", "elements")  # what a format holds that is fitted to a whole span


def write_ephemeris(
    ephemeris: Trajectory | Sequence[Trajectory],
    path: str | os.PathLike[str],
    times: Instants | None = None,
    *,
    step: u.Quantity | TimeDelta | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    error_estimate: bool = False,
    digits: int | None = None,
    format: str | None = None,
    progress: bool = False,
    station: EarthLocation | tuple[u.Quantity, ...] | None = None,
    light_time: bool = False,
    refraction: bool | tuple[u.Quantity, u.Quantity] = False,
    covariance_axes: str | None = None,
    tolerance: u.Quantity | None = None,
    naif_id: int | None = None,
    covariance_step: u.Quantity | None = None,
    center: str | None = None,
    name: str | None = None,
    object_id: str | None = None,
    catalog_number: int | None = None,
    originator: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> None:
    """Write any trajectory to a file. A failure leaves an older file as it was.

    Parameters
    ----------
    ephemeris : Trajectory or sequence of Trajectory
        An `Ephemeris` or a `SampledEphemeris`. Several go into one table, CZML or KML file. In any
        other format each gets a file, with its name in place of ``{name}`` or before the suffix.
    path : str or path-like
        The suffix picks the format: .csv, .ecsv, .parquet, .oem, .xml (OEM), .e (STK), .sp3,
        .bsp (SPK), .czml, .kml, or .tle, .omm and .omm.xml for fitted mean elements.
    times : Time, TimeDelta or Quantity, optional
        The times of the rows. Tables keep their order, and the other formats sort them. SPK and
        mean elements have no rows, and cover the time from the first of these to the last.
    step : Quantity or TimeDelta, optional
        In place of ``times``: a row at this interval over the whole span, and one at its end. With
        neither, a `SampledEphemeris` is written with its own rows, and CZML and KML choose theirs.
    frame : str, optional
        GCRF, EME2000, TEME, TOD, MOD or ITRF. The default is the trajectory's; but SP3 has ITRF
        and SPK has GCRF.
    time_scale : str, optional
        UTC, TAI, TT, TDB, UT1 or GPS. The default is the trajectory's.
    columns : str or sequence of str, optional
        For CSV, ECSV and Parquet: any of "states", "elements", "geodetic", "look" (azimuth,
        elevation, range and range rate), "radec" (right ascension and declination), "sigma"
        (standard deviations), "covariance", "stm" and "sensitivity".
    error_estimate : bool, optional
        Add the column ``error_km``.
    digits : int, optional
        Significant digits. By default numbers read back exactly.
    format : str, optional
        In place of the suffix: "csv", "ecsv", "parquet", "oem", "oem-xml", "stk", "sp3", "spk",
        "czml", "kml", "tle", "omm" or "omm-xml".
    progress : bool, optional
        Show progress on a terminal.
    station, light_time, refraction : optional
        As for `look_angles`. A station adds the "look" columns, unless "radec" is asked for.
    covariance_axes : str, optional
        "RTN", "TNW" or the file's frame, which is the default but for "sigma", whose default is
        "RTN". An OEM has a covariance at each row if the ephemeris has one; "none" leaves it out.
    tolerance : Quantity, optional
        For SPK: how far its positions may lie from the trajectory's. The default is 1 mm.
    naif_id : int, optional
        For SPK: the object's code. The default is −100000 less the catalogue number, or −999.
    covariance_step : Quantity, optional
        For an OEM or STK: a covariance only at the first row of each such interval, and at the ends
        of each segment. With neither this nor new rows, a table's own covariances are written.
    center : str, optional
        Another body to write the states about.
    name, object_id, catalog_number, originator : optional
        What the file calls the object, its COSPAR identifier and its number in the catalogue, in
        place of its own; and who made the file.
    workers, executor : optional
        For several objects, as for `propagate_many`.

    Raises
    ------
    InputError
        If the format cannot hold what is asked for, or the file cannot be written.
    SpanError
        If one of ``times`` lies outside the span or inside a gap.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> orbitf.write_ephemeris(orbit.ephemeris(1 * u.h), "a.oem", step=60 * u.s)
    >>> orbitf.write_ephemeris(orbitf.read_ephemeris("a.oem"), "a.csv", frame="TOD")
    >>> len(orbitf.read_ephemeris("a.csv"))
    61
    """
    fleet: Any = ephemeris if isinstance(ephemeris, list | tuple) and ephemeris else [ephemeris]
    for each in fleet:
        if not isinstance(each, Trajectory):
            raise InputError(
                f"Expected an Ephemeris or another trajectory, got {type(each).__name__}. "
                "Make one with orbit.ephemeris(stop), or write one state with write_orbit."
            )
    format = format_of(checked_path(path), format)
    if (holds := outputs()[format].holds) in ("state", "closed form"):
        instead = "write_orbit" if holds == "state" else "ephemeris.save"
        raise InputError(f"The {format} format holds no rows. Use {instead}.")
    if times is not None and step is not None:
        raise InputError(_BOTH)
    if len(fleet) > 1 and any(x is not None for x in (naif_id, name, object_id, catalog_number)):
        raise InputError("A name or a code is for one object. Write each with a call of its own.")
    fleet = fleet if center is None else [each.about(center) for each in fleet]
    layout_of = partial(
        layout_for,
        format=format,
        time_scale=time_scale,
        columns=columns,
        error_estimate=error_estimate,
        digits=digits,
        station=station,
        light_time=light_time,
        refraction=refraction,
        covariance_axes=covariance_axes,
        tolerance=tolerance,
        naif_id=naif_id,
        covariance_step=covariance_step,
        name=name,
        object_id=object_id,
        catalog_number=catalog_number,
        originator=originator,
    )
    job = _Job(layout_of, format, frame, columns, times, None if step is None else _exact(step))
    runner = Runner(workers, executor, progress)
    if not isinstance(ephemeris, Trajectory) and gets_a_file_each(holds, len(fleet), path):
        write_each(job.write_one, fleet, path, runner)
    elif len(fleet) > 1:
        job.write_all(fleet, path, runner)
    else:
        job.write_one(fleet[0], path, progress)


@dataclass(frozen=True)
class _Job:
    """The arguments of `write_ephemeris`, for any of its objects."""

    layout_of: Callable[..., Layout]
    format: str
    frame: str | None
    columns: str | Sequence[str]
    times: Instants | None
    step: Fraction | None

    def layout(self, fleet: Sequence[Trajectory]) -> Layout:
        frames = {self.frame or own_frame(each, self.format, self.columns) for each in fleet}
        return self.layout_of(fleet, frame=frames.pop() if len(frames) == 1 else None)

    def write_one(self, trajectory: Trajectory, path: Target, progress: bool = False) -> None:
        layout = self.layout([trajectory])
        if self.times is None:
            write_span(path, layout, trajectory, self.step, progress)
        else:
            write_rows(path, layout, trajectory, _listed(trajectory, self.times, layout), progress)

    def write_all(self, fleet: Sequence[Trajectory], path: Target, runner: Runner) -> None:
        write_fleet(path, self.layout(fleet), fleet, self.step, runner, self.times)


def own_frame(source: Trajectory | Orbit, format: str, columns: str | Sequence[str]) -> str | None:
    """The frame of a table or a state, where the format and the columns can keep it."""
    holds = outputs()[format].holds
    fixed = columns in ("geodetic", ["geodetic"], ("geodetic",))
    fixed |= is_turning(source.frame) and "elements" in str(columns).lower()
    return None if fixed or holds not in ("table", "segments", "state") else source.frame


def write_span(
    target: Target, layout: Layout, trajectory: Trajectory, step: Fraction | None, progress: bool
) -> None:
    """The whole span: at every ``step``, or without one a table's own rows."""
    times: Times
    if layout.holds in WITHOUT_ROWS:
        if step is not None:
            warn.unused(f"The {layout.format} format has no rows, so the step has no effect.")
        times = Listed(np.array(trajectory.span_s), np.zeros(2))
    elif step is not None:
        times = _grid(trajectory, step, layout.scale)
    elif layout.holds == "paths":
        times = times_to_draw(trajectory)
    elif trajectory._segments:
        write_own_rows(target, layout, trajectory, progress)
        return
    else:
        raise InputError(_NO_STEP)
    write_rows(target, layout, trajectory, times, progress)


def write_fleet(
    target: Target,
    layout: Layout,
    fleet: Sequence[Trajectory],
    step: Fraction | None,
    runner: Runner,
    times: Instants | None = None,
) -> None:
    """`write_span` for several objects, in one table or one picture."""
    objects: list[tuple[Trajectory, Times | None]] = [(each, None) for each in fleet]
    if times is not None:
        objects = [(each, _listed(each, times, layout)) for each in fleet]
    elif step is not None:
        objects = [(each, _grid(each, step, layout.scale)) for each in fleet]
    elif layout.holds == "table" and not all(each._segments for each in fleet):
        raise InputError(_NO_STEP)
    if layout.holds == "paths":
        write_paths(target, layout, objects, runner)
    else:
        write_together(target, layout, objects, runner.progress)


def times_for(
    trajectory: Trajectory, layout: Layout, times: Instants | None, step: u.Quantity | None
) -> Times | None:
    """The rows that a caller asks for. None stands for a table's own."""
    if times is not None and step is not None:
        raise InputError(_BOTH)
    if times is not None:
        return _listed(trajectory, times, layout)
    if step is None and not trajectory._segments:
        raise InputError(_NO_STEP)
    return None if step is None else _grid(trajectory, _exact(step), layout.scale)


def _grid(trajectory: Trajectory, step: Fraction, scale: str) -> Grid:
    # The ends of a table are differences of dates, whose last digits are rounding.
    digits = 10 if trajectory._segments else 20
    start, stop = (round(Fraction(repr(float(end))), digits) for end in trajectory.span_s)
    grid = grid_for(start, stop, step, trajectory, scale)
    try:
        trajectory._check_span(np.array([grid[0], grid[-1]]))
    except SpanError:  # the span ends on SI seconds, just short of the round date
        return Grid(start, stop, step)
    return grid


def _exact(step: u.Quantity | TimeDelta) -> Fraction:
    seconds = quantity(step.to(u.s) if isinstance(step, TimeDelta) else step, u.s, "step")
    if np.ndim(seconds):
        raise InputError("step has several values. Give one, or pass them as times.")
    return Fraction(repr(float(seconds)))  # the shortest decimal, so that 0.1 s is a tenth


def _listed(trajectory: Trajectory, times: Instants, layout: Layout) -> Listed:
    high, low = seconds_from(trajectory.jd_tt, times, "times")
    if np.size(high) == 0:
        raise InputError("times is empty, so there is nothing to write.")
    listed = Listed(np.ravel(high), np.zeros(np.size(high)) if low is None else np.ravel(low))
    trajectory._check_span(listed.high)
    return listed if layout.holds == "table" else listed.rising()


def write_orbit(
    orbit: Orbit,
    path: str | os.PathLike[str],
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    digits: int | None = None,
    format: str | None = None,
    columns: str | Sequence[str] = "states",
    covariance_axes: str | None = None,
    name: str | None = None,
    object_id: str | None = None,
    catalog_number: int | None = None,
    originator: str | None = None,
) -> None:
    """Write one state to a file. A failure leaves an older file as it was.

    Parameters
    ----------
    orbit : Orbit
        The state. An OPM also keeps its spacecraft, manoeuvres, covariance and fitted model.
    path : str or path-like
        The suffix picks the format: .opm, .xml (OPM), .csv or .ecsv for one row, or .tle, .omm
        and .omm.xml for mean elements.
    frame, time_scale : str, optional
        The defaults are the orbit's own.
    digits : int, optional
        Significant digits. By default numbers read back exactly.
    format : str, optional
        In place of the suffix: "opm", "opm-xml", "csv", "ecsv", "tle", "omm" or "omm-xml".
    columns, covariance_axes, name, object_id, catalog_number, originator : optional
        As for `write_ephemeris`.

    Raises
    ------
    InputError
        If the format is one for an ephemeris, or the file cannot be written.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s, name="KITE")
    >>> orbitf.write_orbit(orbit, "kite.opm")
    >>> orbitf.read_orbits("kite.opm")[0].name
    'KITE'
    """
    if not isinstance(orbit, Orbit):
        raise InputError(f"Expected an Orbit, got {type(orbit).__name__}.")
    chosen = state_format(checked_path(path), format)
    frame = frame or own_frame(orbit, chosen, columns)
    layout = layout_for(
        [orbit], chosen, frame, time_scale, columns, digits=digits, covariance_axes=covariance_axes,
        name=name, object_id=object_id, catalog_number=catalog_number, originator=originator,
    )  # fmt: skip
    write_states(path, layout, [orbit], Origin(None))


def state_format(target: Target, format: str | None) -> str:
    chosen = format_of(target, format)
    if format is None and chosen == "oem-xml":
        return "opm-xml"
    output = outputs()[chosen]
    if output.holds not in ("state", "elements") and not output.single_states:
        raise InputError(
            f"The {chosen} format is for an ephemeris. Write .opm, .xml, .csv, .ecsv, .tle or "
            ".omm; or propagate the state, and use write_ephemeris."
        )
    return chosen


def checked_path(path: object) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}.")
    return path
