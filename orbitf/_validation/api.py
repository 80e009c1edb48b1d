"""orbitf.validate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import astropy.units as u
from astropy.time import Time, TimeDelta

from orbitf._arguments import positive, pure_number, whole_number
from orbitf._errors import ImpactError, InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._reference.arithmetic import DOUBLE_BITS
from orbitf._reference.vern9 import COEFFICIENT_BITS
from orbitf._state.checks import check_model, check_start
from orbitf._state.maneuvers import Maneuver
from orbitf._validation.judge import Settings, judge, revolutions
from orbitf._validation.report import Check, Validation

_DEFAULT_SAMPLES, _MAX_SAMPLES = 200, 100_000
_DEFAULT_BITS = 113
_LOOSEST_REFERENCE_TOL = 1e-9


def validate(
    source: Orbit | Ephemeris | None = None,
    stop: Time | TimeDelta | u.Quantity | None = None,
    start: Time | TimeDelta | u.Quantity | None = None,
    model: Model | None = None,
    tol: float | None = None,
    *,
    maneuvers: Iterable[Maneuver] | None = None,
    M: int | None = None,
    d: int | None = None,
    threshold: float | u.Quantity | None = None,
    samples: int | None = None,
    reference_bits: int | None = None,
    reference_tol: float | None = None,
    progress: bool = False,
) -> Validation:
    """Measure the true numerical error against Vern9 on the Cartesian equations.

    The reference has its own code for every force that comes with orbitf.

    Parameters
    ----------
    source : Orbit or Ephemeris, optional
        An Ephemeris is checked over its span. An Orbit is first propagated; if it meets the
        surface, the motion up to then is checked, and the time of impact too. With no source the
        installation is checked against stored references.
    stop, start : Time or duration, optional
        The span for an Orbit, as in `Orbit.ephemeris`.
    model : Model, optional
        The forces on an Orbit.
    tol : float, optional
        The tolerance of the propagation under test.
    maneuvers : iterable of Impulse and FiniteBurn, optional
        In place of the orbit's own.
    M, d : int, optional
        The nodes and the degree of the windows, as in `Orbit.ephemeris`.
    threshold : float or Quantity, optional
        The largest position error that passes: a length, or a plain number for an error relative
        to the distance from the centre. It defaults to 1e-12 where the model conserves energy,
        growing with the square of the span past a year, and else to 1e-9, growing past a week.
        `MSISDrag` and `DensityDrag` add 1e-4 of the displacement by drag.
    samples : int, optional
        At how many times the error is measured; 200 by default.
    reference_bits : int, optional
        The reference's precision: 113 by default, and 53 for doubles.
    reference_tol : float, optional
        The reference's tolerance. By default it is chosen to suit the orbit and the model.
    progress : bool
        Whether to show how far the work has come.

    Returns
    -------
    Validation
        It prints as a table, and is true if every check passed.

    Raises
    ------
    InputError
        If an argument cannot be used, the span has more than 20,000 revolutions, or a loaded
        ephemeris lacks the code of a user's force.
    AccuracyError
        If the reference cannot meet its tolerance.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 5.6] * u.km / u.s)
    >>> result = orbitf.validate(orbit, 1 * u.h, samples=10, threshold=1 * u.um)
    >>> result.passed
    True
    """
    arguments: dict[str, Any] = {"stop": stop, "start": start, "model": model, "tol": tol}
    arguments |= {"maneuvers": maneuvers, "M": M, "d": d}
    threshold = _threshold(threshold)
    if source is None:
        from orbitf._validation.installation import check_installation

        arguments |= {"samples": samples, "reference_bits": reference_bits}
        arguments["reference_tol"] = reference_tol
        _refuse(arguments, "needs an orbit. Give one, or leave it out to check the installation")
        return Validation(tuple(check_installation(threshold)))

    settings = _settings(threshold, samples, reference_bits, reference_tol, progress)
    if isinstance(source, Ephemeris):
        _refuse(arguments, "cannot change a finished ephemeris. Leave it out, or give an Orbit")
        return Validation((judge(source, settings),))
    if not isinstance(source, Orbit):
        raise InputError(
            f"validate takes an Orbit or an Ephemeris, not a {type(source).__name__}. "
            "For a file use orbitf.read_orbits(path)[0]."
        )
    if stop is None:
        raise InputError("An orbit needs a span. Give stop, as in validate(orbit, 7 * u.day).")
    arguments["model"] = DEFAULT_MODEL if model is None else model
    return Validation((_propagate_and_judge(source, arguments, settings),))


def _propagate_and_judge(orbit: Orbit, arguments: dict[str, Any], settings: Settings) -> Check:
    check_model(arguments["model"])
    check_start(orbit._state, arguments["model"])
    first, last = sorted(orbit._span_seconds(arguments["start"], arguments["stop"]))
    revolutions(orbit.gcrf_km, arguments["model"].mu_km3_s2, first, last)  # refuses before any work
    try:
        ephemeris, impact = orbit.ephemeris(**arguments, progress=settings.progress), None
    except ImpactError as error:
        assert error.ephemeris is not None and error.t is not None
        ephemeris, impact = error.ephemeris, float(error.t.to_value(u.s))
        if not first <= impact <= last:  # nothing of the span is left to check
            raise
        warn.run(
            f"The orbit meets the surface {impact:.6f} s from the epoch. "
            "Only the motion up to then is validated."
        )
    return judge(ephemeris, settings, impact)


def _refuse(arguments: dict[str, Any], reason: str) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} {reason}.")


def _threshold(threshold: Any) -> float | u.Quantity | None:
    if threshold is None:
        return None
    if isinstance(threshold, u.Quantity) and threshold.unit.physical_type != "dimensionless":
        return positive(threshold, u.km, "threshold") * u.km
    relative = pure_number(threshold, "threshold")
    if not 0 < relative < 1:
        raise InputError(
            f"A threshold without a unit is a relative error between 0 and 1, not {threshold}. "
            "Give a length with its unit."
        )
    return relative


def _settings(threshold: Any, samples: Any, bits: Any, tol: Any, progress: bool) -> Settings:
    samples = _DEFAULT_SAMPLES if samples is None else samples
    bits = _DEFAULT_BITS if bits is None else bits
    bits = whole_number(bits, "The reference's bits", DOUBLE_BITS, COEFFICIENT_BITS)
    if tol is not None:
        tol = pure_number(tol, "The reference's tolerance")
        if not 2.0**-bits <= tol <= _LOOSEST_REFERENCE_TOL:
            raise InputError(
                f"With {bits} bits the reference's tolerance must lie between {2.0**-bits:.2g} and "
                f"{_LOOSEST_REFERENCE_TOL:g}, not {tol:g}."
            )
    return Settings(
        threshold, whole_number(samples, "samples", 2, _MAX_SAMPLES), bits, tol, progress
    )
