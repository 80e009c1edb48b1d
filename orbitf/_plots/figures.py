"""Making, labelling and saving figures."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.cbook import normalize_kwargs
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orbitf._errors import InputError, one_line
from orbitf._files import atomic_write

SEA, COAST = "#e4eef6", "#7d8a94"
_POINTS_PER_LINE = 20_000
_JD_OF_1970, _DATES_S = 2440587.5, (-5.9e10, 2.5e11)
_TIME_UNITS = ((86400.0, "days"), (3600.0, "h"), (60.0, "min"), (1.0, "s"))


def new_axes(size: tuple[float, float], rows: int = 1, **keywords: Any) -> np.ndarray:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    return figure.subplots(rows, squeeze=False, sharex=rows > 1, subplot_kw=keywords)[:, 0]


def checked_axes(ax: Any, count: int = 1) -> list[Any]:
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) != count or not all(isinstance(item, Axes) for item in axes):
        wanted = "one Matplotlib Axes" if count == 1 else f"{count} Matplotlib Axes, one per panel"
        raise InputError(f"ax must be {wanted}; got {ax!r}.")
    return axes


def draw_line(ax: Any, columns: Sequence[np.ndarray], style: dict[str, Any]) -> Any:
    """Plot a line and return its colour. A long one goes in parts, or the renderer overflows."""
    style = {"linewidth": 1.0, **normalize_kwargs(style, Line2D)}
    for first in range(0, max(len(columns[0]) - 1, 1), _POINTS_PER_LINE):
        (part,) = ax.plot(*(c[first : first + _POINTS_PER_LINE + 1] for c in columns), **style)
        style |= {"color": part.get_color(), "label": None}
    return style["color"]


def set_title(ax: Any, *lines: str) -> None:
    """A name from a file is text: neither mathematics nor control characters."""
    ax.set_title("\n".join(map(one_line, lines)), parse_math=False, fontsize="medium")


def date_axis(ax: Any, seconds: np.ndarray, origin: Time) -> np.ndarray:
    """Label the x axis with dates, and return those of seconds from the origin.

    Matplotlib knows no leap seconds, so each one after the origin puts a date a second late.
    """
    since_1970 = ((origin.jd1 - _JD_OF_1970) + origin.jd2) * 86400 + seconds
    if not (_DATES_S[0] < since_1970.min() and since_1970.max() < _DATES_S[1]):
        raise InputError("An axis of dates holds the years 100 to 9900. Draw a shorter span.")
    ax.xaxis_date()
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.set_xlabel(f"Date ({origin.scale.upper()})")
    return np.rint(1e6 * since_1970).astype(np.int64).astype("datetime64[us]")


def time_axis(ax: Any, seconds: np.ndarray, origin: str) -> np.ndarray:
    """Label the x axis, and return the times in its unit. Axes in use keep their unit."""
    reach = np.abs(seconds).max()
    size, name = next((unit for unit in _TIME_UNITS if reach >= 3 * unit[0]), _TIME_UNITS[-1])
    labels = {f"Time from {origin} ({unit})": size for size, unit in _TIME_UNITS}
    if ax.get_xlabel() in labels:
        return seconds / labels[ax.get_xlabel()]
    ax.set_xlabel(f"Time from {origin} ({name})")
    return seconds / size


def file_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix == "pgf" or suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"Cannot tell a picture format from {path}. End it in .png, .svg or .pdf.")
    return suffix


def save(
    drawing: Figure | Axes | Sequence[Axes] | np.ndarray,
    path: str | os.PathLike[str],
    dpi: float = 150,
) -> None:
    """Write a picture. A failure leaves an existing file as it was.

    Parameters
    ----------
    drawing : Figure, Axes or sequence of Axes
        A figure, or axes within it.
    path : str or path-like
        Its suffix picks the format, such as .png, .svg or .pdf.
    dpi : float, optional
        Dots per inch.

    Raises
    ------
    InputError
        If the suffix names no format, or the file cannot be written.
    """
    kind = file_format(path)
    figure = getattr(np.ravel(np.array(drawing, dtype=object))[0], "figure", None)
    if figure is None:
        raise InputError(f"Expected a Matplotlib figure or axes; got {type(drawing).__name__}.")
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=dpi)
