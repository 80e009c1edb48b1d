"""Flags for the atmosphere of --drag."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Literal

from orbitf._cli.flags.values import number
from orbitf._errors import InputError

if TYPE_CHECKING:
    import astropy.units as u

    from orbitf._models.air.atmospheres import ConstantWeather
    from orbitf._models.forces.drag import Drag

_VERSIONS: dict[str, Literal["00", "2.0", "2.1"]] = {
    "msis": "00",
    "msis2.0": "2.0",
    "msis2.1": "2.1",
}
_CONSTANTS = ("f107", "ap", "f107_mean")
_MSIS_FLAGS = ("weather", *_CONSTANTS, "ap_mode")
DRAG_FLAGS = ("atmosphere", *_MSIS_FLAGS)


def add_drag_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("atmosphere of --drag").add_argument
    add(
        "--atmosphere",
        type=str.lower,
        choices=["exponential", *_VERSIONS],
        help="msis is NRLMSISE-00 (default: msis for precise or with a flag below, else "
        "exponential); MSIS 2 is for non-commercial use",
    )
    add("--weather", metavar="FILE", help="CelesTrak's space weather, in place of the shipped one")
    add("--f107", type=number, metavar="SFU", help="a constant solar flux, with --ap")
    add("--f107-mean", type=number, metavar="SFU", help="its 81-day mean (default: --f107)")
    add("--ap", type=number, help="a constant geomagnetic index, with --f107")
    add(
        "--ap-mode",
        type=str.lower,
        choices=["daily", "3-hourly"],
        help="the day's Ap (default), or the history that follows a storm",
    )


def drag_from(args: argparse.Namespace, ballistic: u.Quantity | None) -> Drag | None:
    from orbitf._models.forces.drag import ExponentialDrag, MSISDrag

    if ballistic is None:
        if flags := _typed(args, DRAG_FLAGS):
            raise InputError(f"{flags[0]} has no effect without drag. Give Cd*A/m: --drag 0.01.")
        return None
    for_msis = _typed(args, _MSIS_FLAGS)
    name = args.atmosphere or ("msis" if for_msis or args.model == "precise" else "exponential")
    if name != "exponential":
        mode: Literal["daily", "3-hourly"] = args.ap_mode or "daily"
        return MSISDrag(ballistic, _weather(args), version=_VERSIONS[name], ap=mode)
    if for_msis:
        raise InputError(f"The exponential atmosphere has no use for {for_msis[0]}. Give one.")
    return ExponentialDrag(ballistic)


def _weather(args: argparse.Namespace) -> str | ConstantWeather | None:
    from orbitf._models.air.atmospheres import ConstantWeather

    if not (constants := _typed(args, _CONSTANTS)):
        return args.weather
    if args.weather is not None:
        raise InputError(f"--weather and {constants[0]} contradict each other. Give one of them.")
    if args.f107 is None or args.ap is None:
        raise InputError("Constant space weather needs both indices, as in --f107 150 --ap 15.")
    return ConstantWeather(args.f107, args.ap, args.f107_mean)


def _typed(args: argparse.Namespace, names: tuple[str, ...]) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name) is not None]
