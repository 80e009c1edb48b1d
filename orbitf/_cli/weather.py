"""orbitf weather: the solar flux and the geomagnetic index that the drag takes."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, refuse
from orbitf._cli.flags.values import duration
from orbitf._errors import InputError

_SCENARIOS = ["forecast", "low", "mean", "high", "sample"]
_EPILOG = """\
The CSV is a table that --weather reads, also after you have changed it.

examples:
  orbitf weather 2024-05-01 2024-05-31
  orbitf weather 1990-01-01 2070-01-01 --scenario low mean high --plot sun.png
"""
_OWN = Group(
    "space weather",
    Flag("START", "the first day, such as 2024-05-01"),
    Flag("STOP", "the last day"),
    Flag("--step DURATION", "list means over whole days, such as 30d", duration),
    Flag(
        "--scenario NAME...",
        "after the observations: forecast (default), low, mean, high or sample; several for --plot",
        choices=_SCENARIOS,
    ),
    Flag("--seed N", "of the sample (default: 0)", int),
    Flag("--known-until DATE", "start the scenario after this day"),
    Flag("--weather FILE", "CelesTrak's file or your own table, in place of the shipped record"),
    shared.JSON,
    Flag("-o --output FILE", ".csv or .json (default: CSV on stdout, unless --plot)"),
    Flag("--plot FILE", "draw them: .png, .svg or .pdf"),
)


def configure(parser: ArgumentParser) -> None:
    declare(parser, _EPILOG, _OWN)


def run(args: Namespace) -> int:
    import astropy.units as u

    options.output.check_outputs([args.weather], args.output, picture=args.plot)
    if args.output is not None and not args.output.lower().endswith((".csv", ".json", ".txt", "-")):
        raise InputError(f"End {args.output} in .csv or .json. For a picture use --plot.")
    scenarios: list[Any] = args.scenario or _SCENARIOS[:1]
    lists = args.plot is None or args.output is not None or args.json
    if lists and len(scenarios) > 1:
        raise InputError("A list has one scenario. Give one, or only --plot.")
    if "sample" not in scenarios:
        refuse(args, "{flag} is for --scenario sample.", "seed")
    step, tables = 1 * u.day if args.step is None else args.step * u.s, []
    for name in scenarios:
        seed = args.seed if name == "sample" else None
        weather = orbitf.SolarActivity(
            name, seed=seed, record=args.weather, known_until=args.known_until
        )
        tables.append(orbitf.space_weather(args.start, args.stop, weather, step))
    if lists:
        columns = {name: column.tolist() for name, column in tables[0].items()}
        path = None if args.output == "-" else args.output
        options.output.write_columns(
            columns, path, args.json or str(path).lower().endswith(".json")
        )
    if args.plot is not None:
        from orbitf._plots.lifetime import space_weather

        options.output.finish_picture(space_weather(*tables), args.plot)
    return 0
