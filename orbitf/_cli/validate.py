"""orbitf validate: the installation, or one orbit, against the Vern9 reference."""

from __future__ import annotations

import string
from argparse import ArgumentParser, Namespace
from typing import Any

import orbitf
from orbitf._cli import options
from orbitf._cli.flags import shared
from orbitf._cli.flags.declare import Flag, Group, declare, given, refuse
from orbitf._cli.flags.values import number, positive_integer
from orbitf._cli.main import EXIT_IMPACT
from orbitf._errors import InputError

_EXIT_FAILED = 1
_KM_IN = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "mm": 1e-6, "um": 1e-9, "nm": 1e-12}
_EPILOG = """\
With no input, the installation is checked against stored references. With a
state and a span, Vern9 integrates the Cartesian equations in high precision.

examples:
  orbitf validate
  orbitf validate mine.opm --span 1d --plot error.png
  orbitf validate mine.opm --span 7d --model earth --threshold 1cm --json

exit status: 0 passed, 1 failed, 2 bad input, 3 passed up to an impact
"""


def _threshold(text: str) -> Any:
    import astropy.units as u

    typed = text.strip().lower()
    digits = typed.rstrip(string.ascii_lowercase)
    unit = typed.removeprefix(digits)
    if not digits or unit not in ("", *_KM_IN):
        raise InputError(
            f"{text!r} is neither a relative error such as 1e-12 nor a length such as 1mm "
            f"({', '.join(_KM_IN)})."
        )
    return number(digits) * _KM_IN[unit] * u.km if unit else number(digits)


_REFERENCE = Group(
    "the reference",
    rare=[
        Flag("--samples N", "times to measure at (default: 200)", positive_integer),
        Flag("--reference-bits N", "precision (default: 113; 53 means doubles)", positive_integer),
        Flag("--reference-tol TOL", "its tolerance (default: to suit)", number),
    ],
)
_VERDICT = Group(
    "verdict",
    Flag(
        "--threshold ERROR",
        "the largest position error that passes: a length such as 1mm, or a relative error "
        "(default: 1e-12 if the model conserves energy, else 1e-9; more over long spans)",
        _threshold,
    ),
    shared.JSON,
    Flag("-o --output FILE", "write the JSON to a .json file"),
    Flag("--plot FILE", "draw errors and drifts: .png, .svg or .pdf"),
)
_OF_A_STATE = (*shared.START, shared.SPAN, _REFERENCE, *shared.MODEL)


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [INPUT | --r X Y Z --v VX VY VZ] [options]"
    declare(parser, _EPILOG, *_OF_A_STATE, _VERDICT)


def run(args: Namespace) -> int:
    if args.output is not None and not args.output.lower().endswith(".json"):
        raise InputError(f"-o writes JSON: end {args.output} in .json. For a picture use --plot.")
    options.output.check_outputs([args.input], args.output, picture=args.plot)
    result = _validation(args)
    print(result.to_json().rstrip() if args.json else result, flush=True)
    if args.output is not None:
        result.to_json(args.output)
    if args.plot is not None:
        options.output.finish_picture(result.plot(), args.plot)
    if not result.passed:
        return _EXIT_FAILED
    return EXIT_IMPACT if any(check.impacts for check in result.checks) else 0


def _validation(args: Namespace) -> orbitf.Validation:
    import astropy.units as u

    if not given(args, "input", "r", "v", *shared.ELEMENTS.names):
        reason = (
            "{flag} needs a state: give INPUT, or --r and --v; or check the installation alone."
        )
        refuse(args, reason, *(name for group in _OF_A_STATE for name in group.names))
        return orbitf.validate(threshold=args.threshold)

    check = {name: getattr(args, name) for name in ("threshold", *_REFERENCE.names)}
    source = options.start.source_from(args)
    if not isinstance(source, list):
        return orbitf.validate(options.span.part_of(args, source), progress=not args.quiet, **check)
    orbit = options.start.one_orbit(source)
    start, stop = (float(t) * u.s for t in options.span.span_from(args, orbit))
    return orbitf.validate(orbit, stop, start, **options.model.settings_from(args, orbit), **check)
