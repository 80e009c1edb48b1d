"""orbitf validate: the installation, or one orbit, against the Vern9 reference."""

from __future__ import annotations

import argparse
import string
from typing import TYPE_CHECKING, Any

from orbitf._cli.flags import options
from orbitf._cli.flags.element_options import ELEMENT_FLAGS
from orbitf._cli.flags.model_options import PROPAGATION_FLAGS, given
from orbitf._cli.flags.values import BadValue, number, positive_integer
from orbitf._cli.main import EXIT_IMPACT
from orbitf._cli.plot import finish_picture, prepare_picture
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._validation.report import Validation

_EXIT_FAILED = 1
_KM_IN = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "mm": 1e-6, "um": 1e-9, "nm": 1e-12}
_SPAN_FLAGS = ("span", "start", "stop")
_REFERENCE_FLAGS = ("samples", "reference_bits", "reference_tol")
_STATE_FLAGS = ("object", "epoch", "time_scale", "input_frame", "center", "name")
_EPILOG = """\
With no input, the installation is checked against stored references. With a state and a span,
Vern9 integrates the Cartesian equations in high precision, and the ephemeris is measured by it.

examples:
  orbitf validate
  orbitf validate --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --plot error.png
  orbitf validate mine.opm --span 7d --model earth --threshold 1cm --json

exit status: 0 passed, 1 failed, 2 bad input, 3 passed up to an impact
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    options.add_source_options(parser)
    options.add_span_options(parser)
    add = parser.add_argument_group("check").add_argument
    add(
        "--threshold",
        type=_threshold,
        metavar="ERROR",
        help="the largest position error that passes: a length such as 1mm, or a relative error "
        "(default: 1e-12 if the model conserves energy, else 1e-9; more over long spans)",
    )
    add("--samples", type=positive_integer, metavar="N", help="times to measure at (default: 200)")
    add(
        "--reference-bits",
        type=positive_integer,
        metavar="N",
        help="precision of the reference (default: 113; 53 means doubles)",
    )
    add("--reference-tol", type=number, metavar="TOL", help="its tolerance (default: to suit)")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add("-o", "--output", metavar="FILE", help="write the JSON to a .json file")
    add("--plot", metavar="FILE", help="draw errors and drifts: .png, .svg or .pdf")
    options.add_model_options(parser)


def _threshold(text: str) -> Any:
    import astropy.units as u

    typed = text.strip().lower()
    digits = typed.rstrip(string.ascii_lowercase)
    unit = typed.removeprefix(digits)
    if not digits or unit not in ("", *_KM_IN):
        raise BadValue(
            f"{text!r} is neither a relative error such as 1e-12 nor a length such as 1mm "
            f"({', '.join(_KM_IN)})."
        )
    return number(digits) * _KM_IN[unit] * u.km if unit else number(digits)


def run(args: argparse.Namespace) -> int:
    if args.output is not None and not args.output.lower().endswith(".json"):
        raise InputError(f"-o writes JSON: end {args.output} in .json. For a picture use --plot.")
    if args.plot is not None:
        prepare_picture(args.plot)
    result = _validation(args)
    # The verdict comes first, so that a file which cannot be written loses none of the work.
    print(result.to_json().rstrip() if args.json else result, flush=True)
    if args.output is not None:
        result.to_json(args.output)
    if args.plot is not None:
        finish_picture(result.plot(), args.plot)
    if not result.passed:
        return _EXIT_FAILED
    return EXIT_IMPACT if any(check.impacts for check in result.checks) else 0


def _validation(args: argparse.Namespace) -> Validation:
    import astropy.units as u

    from orbitf._validation.api import validate

    if not given(args, "input", "r", "v", *ELEMENT_FLAGS):
        if stray := given(args, *_STATE_FLAGS, *_SPAN_FLAGS, *_REFERENCE_FLAGS, *PROPAGATION_FLAGS):
            raise InputError(
                f"{stray[0]} needs a state: give INPUT, or --r and --v. Without any flag the "
                "installation is checked."
            )
        return validate(threshold=args.threshold)

    check = {name: getattr(args, name) for name in ("threshold", *_REFERENCE_FLAGS)}
    source = options.source_from(args)
    if not isinstance(source, list):
        return validate(options.part_of(args, source), progress=True, **check)
    orbit = options.one_orbit(source)
    start, stop = (float(t) * u.s for t in options.span_from(args, orbit))
    return validate(
        orbit, stop, start, progress=True, **options.settings_from(args, orbit), **check
    )
