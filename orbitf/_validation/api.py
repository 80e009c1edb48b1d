"""orbitf.validate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import astropy.units as u

from orbitf._astro.arguments import positive, pure_number, whole_number
from orbitf._errors import ImpactError, InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.maneuvers import Maneuver
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.plan import check_model, check_start
from orbitf._reference.arithmetic import DOUBLE_BITS
from orbitf._reference.vern9 import COEFFICIENT_BITS
from orbitf._validation.judge import Settings, judge, revolutions
from orbitf._validation.report import Check, Validation

_DEFAULT_SAMPLES, _MAX_SAMPLES = 200, 100_000
_DEFAULT_BITS = 113
_LOOSEST_REFERENCE_TOL = 1e-9


def validate(
    source: Orbit | Ephemeris | None = None,
    stop: Any = None,
    start: Any = None,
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

    With no ``source``, check the installation against stored references. An Ephemeris is checked
    over its span. An Orbit is first propagated, with the arguments of ``Orbit.ephemeris``; if it
    meets the surface, the motion up to then is checked, and the time of impact too.

    ``threshold`` is the largest position error that passes: a length, or a plain number for an
    error relative to the distance from the centre. It defaults to 1e-12 where the model conserves
    energy, growing with the square of the span past a year, and else to 1e-9, growing past a week.
    The error is measured at ``samples`` times (200). The reference computes with
    ``reference_bits`` (113; 53 means doubles) and by default chooses its own ``reference_tol``.
    """
    flight = {"stop": stop, "start": start, "model": model, "tol": tol}
    flight |= {"maneuvers": maneuvers, "M": M, "d": d}
    threshold = _threshold(threshold)
    if source is None:
        from orbitf._validation.installation import check_installation

        rest = {
            "samples": samples,
            "reference_bits": reference_bits,
            "reference_tol": reference_tol,
        }
        _refuse(
            flight | rest, "needs an orbit. Give one, or leave it out to check the installation"
        )
        return Validation(tuple(check_installation(threshold)))

    settings = _settings(threshold, samples, reference_bits, reference_tol, progress)
    if isinstance(source, Ephemeris):
        _refuse(flight, "cannot change a finished ephemeris. Leave it out, or give an Orbit")
        return Validation((judge(source, settings),))
    if not isinstance(source, Orbit):
        raise InputError(
            f"validate takes an Orbit or an Ephemeris, not a {type(source).__name__}. "
            "For a file use orbitf.read_orbits(path)[0]."
        )
    if stop is None:
        raise InputError("An orbit needs a span. Give stop, as in validate(orbit, 7 * u.day).")
    flight["model"] = DEFAULT_MODEL if model is None else model
    return Validation((_propagate_and_judge(source, flight, settings),))


def _propagate_and_judge(orbit: Orbit, flight: dict[str, Any], settings: Settings) -> Check:
    check_model(flight["model"])
    check_start(orbit, flight["model"])
    first, last = sorted(orbit.span_seconds(flight["start"], flight["stop"]))
    revolutions(orbit.gcrf_km, flight["model"]._mu, first, last)  # refuses before any work
    try:
        ephemeris, impact = orbit.ephemeris(**flight, progress=settings.progress), None
    except ImpactError as error:
        ephemeris, impact = error.ephemeris, float(error.t.to_value(u.s))
        if not first <= impact <= last:  # nothing of the span is left to check
            raise
        warn(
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
