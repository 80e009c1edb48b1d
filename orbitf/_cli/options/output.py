"""What the commands write: ephemerides, tables and pictures."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from collections.abc import Sequence
from itertools import chain
from os.path import realpath
from pathlib import Path
from typing import Any

import astropy.units as u

from orbitf._cli.flags.declare import refuse
from orbitf._cli.flags.shared import DELIVERY, DPI, LABELS, ONE_OBJECT
from orbitf._cli.options.elements import own_plane
from orbitf._errors import InputError, warn
from orbitf._files import check_writable, is_stream, path_of
from orbitf._formats.registry import outputs
from orbitf._formats.write.layout import Layout, Subject, format_of, layout_for
from orbitf._formats.write.stream import open_target
from orbitf._formats.write.text import csv_cell
from orbitf._time.timescales import format_epochs

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def refraction_from(args: Namespace) -> bool | tuple:
    return args.refraction if args.air is None else (args.air[0] * u.hPa, args.air[1] * u.deg_C)


def target_from(args: Namespace) -> tuple[str | None, str]:
    """The output file, or None for standard output, and its format. Refusals come before work."""
    target = None if args.output == "-" else args.output
    check_outputs([args.input], target)
    format = format_of(target, args.format)
    if target is None and not outputs()[format].is_text:
        raise InputError(f"The {format} format is not text. Name a file with -o.")
    return target, format


def layout_from(
    args: Namespace, subjects: Sequence[Subject], format: str, frame: str | None = None
) -> Layout:
    """``frame`` stands in for --frame."""
    if len(subjects) > 1:
        refuse(args, ONE_OBJECT, *LABELS.names, "catalog_number")
    plane = own_plane(subjects[0].center)
    if plane and (args.frame or frame) is None and re.search("elements|mean", args.columns or ""):
        warn.assumed(f"The angles written count from the Earth's equator. Or add --frame {plane}.")
    station = args.station and (*(args.station[:2] * u.deg), args.station[2] * u.km)
    return layout_for(
        subjects,
        format,
        args.frame or frame,
        args.time_scale,
        "states" if args.columns is None else args.columns,
        bool(args.error_estimate),
        args.digits,
        station=station,
        light_time=args.light_time,
        refraction=refraction_from(args),
        covariance_axes=args.covariance_axes,
        tolerance=None if args.spk_tolerance is None else args.spk_tolerance * u.km,
        naif_id=args.naif_id,
        covariance_step=None if args.covariance_step is None else args.covariance_step * u.s,
        **{name: getattr(args, name) for name in (*LABELS.names, *DELIVERY.names)},
    )


def check_outputs(
    inputs: Sequence[str | None], *outputs: str | None, picture: str | None = None
) -> None:
    """Before the work, which may be long."""
    if picture is not None:
        prepare_picture(picture)
    taken = [path_of(name) for name in inputs if name is not None]
    for name in (name for name in (*outputs, picture) if name and name != "-"):
        check_writable(path := path_of(name))
        if not is_stream(path) and any(_same_file(path, other) for other in taken):
            raise InputError(f"{name} would overwrite the input or another output. Rename it.")
        taken.append(path)


def check_model_file(args: Namespace) -> None:
    if not args.save_model.lower().endswith(".toml"):
        raise InputError(f"--save-model writes TOML: end {args.save_model} in .toml.")
    check_outputs([vars(args).get(name) for name in ("input", "output")], args.save_model)


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.is_file() and b.is_file() else realpath(a) == realpath(b)


def dated(jd_tt: tuple[Any, Any], scale: str, seconds: Any) -> dict[str, Any]:
    """The first two columns of a table."""
    return {f"epoch_{scale.lower()}": format_epochs(jd_tt, scale), "t_s": seconds.tolist()}


def check_columns(*paths: str | None, as_json: bool = False) -> None:
    """Before the work: a name must not promise another format than `write_columns` gives."""
    for path in filter(None, paths):
        if path_of(path).suffix.lower() not in ("", ".json", *[".csv"] * (not as_json)):
            raise InputError(
                f"{path} does not suit the format. End it in .csv, or in .json for JSON."
            )


def write_columns(columns: dict[str, Any], path: str | None, as_json: bool = False) -> None:
    """As CSV or JSON, to a file or to standard output. None stands for an empty cell."""

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return csv_cell(value) if isinstance(value, str) else "" if value is None else str(value)

    rows = zip(*columns.values(), strict=True)
    with open_target(path) as stream:
        if as_json or str(path).lower().endswith(".json"):
            records = [dict(zip(columns, row, strict=True)) for row in rows]
            stream.write(f"{json.dumps(records, indent=1)}\n".encode())
        else:
            for row in chain([columns], rows):
                stream.write(f"{','.join(map(cell, row))}\n".encode())


def prepare_picture(path: str | None) -> None:
    """Refuse before the work, if the picture could be neither written nor shown."""
    import matplotlib

    from orbitf._plots.figures import file_format

    if path is not None:
        file_format(path)
        matplotlib.use("agg")
    elif matplotlib.get_backend().lower() in _FILE_BACKENDS:
        raise InputError("No window can be opened here. Name a file, as in -o picture.png.")


def finish_picture(axes: Any, path: str | None, dpi: float = DPI) -> None:
    from matplotlib import pyplot

    from orbitf._plots.figures import save

    try:
        if path is None:
            pyplot.show()
        else:
            save(axes, path, dpi)
    finally:
        pyplot.close()
