"""Trajectories, states and results as flat tables of Astropy or pandas."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from orbitf._arguments import Instants
from orbitf._errors import InputError, warn
from orbitf._extras import install_command
from orbitf._formats.table.output_columns import (
    Block,
    block_of,
    epoch_column,
    label_names,
    number_units,
)
from orbitf._formats.write.api import own_frame, times_for
from orbitf._formats.write.layout import Layout, layout_for
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.sampling import own_rows, sample
from orbitf._formats.write.states import state_block
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.chebyshev import J2000
from orbitf._time.timescales import (
    SCALES,
    canonical_scale,
    format_epochs,
    parse_epochs,
    time_of,
    tt_of,
)

if TYPE_CHECKING:
    from astropy.table import QTable, Table
    from pandas import DataFrame

_NANOSECOND_YEARS = ("1678", "2261")


class Result(Protocol):
    def to_table(self) -> QTable: ...


def to_table(
    data: Trajectory | Orbit | Sequence[Trajectory] | Sequence[Orbit] | Table | Result,
    times: Instants | None = None,
    *,
    step: u.Quantity | TimeDelta | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    **options: Any,
) -> QTable:
    """Make a table with one number in each cell, and the columns of our CSV.

    Parameters
    ----------
    data : Trajectory, Orbit, a list of either, or a result
        A result is a table, such as that of ``find``, or has ``to_table``, as a fit has. Its
        vectors are split, and its units and time scales go into the names of the columns.
    times, step : optional
        The rows of a trajectory. With neither, a `SampledEphemeris` gives its own.
    frame, time_scale, columns : optional
        As for `write_ephemeris`. Astropy has no GPS time, so UTC takes its place.
    **options
        ``error_estimate``, ``station``, ``light_time``, ``refraction`` or ``covariance_axes``, as
        for `write_ephemeris`.

    Returns
    -------
    QTable

    Raises
    ------
    InputError
        If ``data`` is none of these, or the columns cannot be made.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> orbitf.to_table(orbit.ephemeris(1 * u.h), step=10 * u.min).colnames[:4]
    ['epoch_tt', 't_s', 'x_km', 'y_km']
    """
    from astropy.table import QTable

    items: Any = data if type(data) in (list, tuple) and data else [data]
    if not any(all(isinstance(item, kind) for item in items) for kind in (Trajectory, Orbit)):
        if not (times is step is frame is None and columns == "states" and not options):
            raise InputError("Rows, a frame and columns can be chosen only for states.")
        result = _result(data)
        flat = (pair for name in result.colnames for pair in _flat(name, result[name], time_scale))
        own = {name: column for name, column in flat if name != "time_scale"}
        return QTable(own, meta=result.meta)

    frames = {frame or own_frame(item, "ecsv", columns) for item in items}
    frame = frames.pop() if len(frames) == 1 else None
    layout = layout_for(items, "ecsv", frame, time_scale, columns, **options)
    layout = replace(layout, scale=layout.scale.replace("GPS", "UTC"))
    if "sensitivity" in layout.groups:
        layout = replace(layout, partial_names=getattr(items[0], "partial_names", ()))
    blocks = [block for item in items for block in _blocks(layout, item, times, step)]
    if not blocks:
        raise InputError("No row falls where there are states.")
    epochs = parse_epochs(np.concatenate([block.epochs for block in blocks]), layout.scale)
    table = QTable({epoch_column(layout): time_of(epochs, layout.scale)})
    for n, (name, unit) in enumerate(number_units(layout).items()):
        values = np.concatenate([block.numbers[n] for block in blocks])
        table[name] = values << u.Unit(unit) if unit else values
    subdaily = any(block.labels["earth_orientation"][0] for block in blocks)
    for name in label_names(items, layout, subdaily):
        labels = [block.labels[name][0] or "" for block in blocks]
        table[name] = np.repeat(labels, [len(block.epochs) for block in blocks])
    return table


def to_pandas(
    data: Trajectory | Orbit | Sequence[Trajectory] | Sequence[Orbit] | Table | Result,
    times: Instants | None = None,
    *,
    step: u.Quantity | TimeDelta | None = None,
    frame: str | None = None,
    columns: str | Sequence[str] = "states",
    **options: Any,
) -> DataFrame:
    """Make a DataFrame with the columns of our CSV, on an index of dates in UTC.

    Parameters
    ----------
    data, times, step, frame, columns, **options
        As for `to_table`. The units are in the names of the columns.

    Returns
    -------
    pandas.DataFrame

    Raises
    ------
    InputError
        If pandas is not installed, or as for `to_table`.

    Examples
    --------
    >>> import orbitf
    >>> orbitf.to_pandas(orbitf.read_ephemeris("data/iss.oem")).index.name
    'epoch_utc'
    """
    try:
        import pandas as pd
    except ImportError:
        raise InputError(
            f"This needs pandas. Use to_table, or run {install_command('pandas')}"
        ) from None
    table = to_table(
        data, times, step=step, frame=frame, time_scale="UTC", columns=columns, **options
    )
    result = pd.DataFrame(index=pd.RangeIndex(len(table)))
    dated = [name for name in table.colnames if isinstance(table[name], Time)]
    for name, column in table.columns.items():
        if name in dated:
            result[name] = pd.DatetimeIndex(_datetimes(column), tz="UTC")
        else:
            values = pd.Series(np.asarray(column))
            result[name] = values.mask(np.ma.getmaskarray(column))
    return result.set_index(dated[0]) if dated else result


def _blocks(layout: Layout, item: Any, times: Instants | None, step: Any) -> Iterator[Block]:
    if isinstance(item, Orbit):
        if not (times is step is None):
            raise InputError("An orbit is one state. For other times, use orbit.ephemeris(stop).")
        yield state_block(layout, item, Origin(None))
        return
    chosen = times_for(item, layout, times, step)
    for rows in own_rows(item) if chosen is None else sample(item, chosen):
        yield block_of(layout, rows)


def _result(data: Any) -> QTable:
    from astropy.table import QTable, Table

    table = data.to_table() if hasattr(data, "to_table") else data
    if hasattr(table, "_asdict"):
        table = Table({name: np.atleast_1d(x) for name, x in table._asdict().items()})
    if not isinstance(table, Table):
        raise InputError(f"Expected a trajectory, an orbit or a result, got {type(data).__name__}.")
    return QTable(table)


def _flat(name: str, column: Any, scale: str | None) -> Iterator[tuple[str, Any]]:
    if column.ndim > 1:
        parts = column.reshape(len(column), int(np.prod(column.shape[1:])))
        for n in range(parts.shape[1]):
            yield from _flat(f"{name}_{'xyz'[n] if parts.shape[1] == 3 else n}", parts[:, n], scale)
    elif isinstance(column, Time):
        scale = canonical_scale(scale) if scale else column.scale.upper()
        scale = scale if scale in SCALES and scale != "GPS" else "UTC"
        name = (
            "epoch" if name == "time" else re.sub(f"_({'|'.join(SCALES)})$", "", name, flags=re.I)
        )
        yield f"{name}_{scale.lower()}", _in_scale(column, scale)
    else:
        column = column.to(u.s) if isinstance(column, TimeDelta) else column
        unit = re.sub(r"\W+", "_", str(getattr(column, "unit", None) or "")).strip("_")
        yield name if not unit or name.endswith(f"_{unit}") else f"{name}_{unit}", column


def _in_scale(times: Time, scale: str) -> Time:
    """Astropy's own conversion may download tables."""
    if times.scale.upper() == scale:
        return times
    known, tt = ~np.broadcast_to(times.mask, times.shape), np.zeros((2, len(times)))
    tt[0] = J2000
    if known.any():
        tt[:, known] = tt_of(times[known])
    converted = time_of((tt[0], tt[1]), scale)
    if not known.all():
        converted[~known] = np.ma.masked
    converted.format, converted.precision = times.format, times.precision
    return converted


def _datetimes(times: Time) -> np.ndarray:
    known = ~np.broadcast_to(times.mask, times.shape)
    texts = format_epochs(tt_of(times[known]), "UTC") if known.any() else []
    if any(text[17:19] == "60" for text in texts):
        warn.output("pandas has no leap second, so dates within one are held at its start.")
        texts = [f"{text[:17]}59.999999999" if text[17:19] == "60" else text for text in texts]
    first, last = _NANOSECOND_YEARS
    unit = "ns" if all(first <= text[:4] <= last for text in texts) else "us"
    dates = np.full(len(times), "NaT", f"datetime64[{unit}]")
    dates[known] = np.array(texts, dates.dtype)
    return dates
