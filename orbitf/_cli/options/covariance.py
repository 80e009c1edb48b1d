"""The covariance that the flags give the starting orbit."""

from __future__ import annotations

import re
from argparse import Namespace

import astropy.units as u
import numpy as np

from orbitf._cli.flags.declare import given, only_one, refuse
from orbitf._cli.flags.shared import COVARIANCE, NOISE_FLAGS
from orbitf._errors import FormatError, InputError, SuspectInputWarning, collect_warnings, warn
from orbitf._orbit.orbit import Orbit
from orbitf._state.uncertainty import Uncertainty, checked
from orbitf._time.timescales import seconds_between

_LARGE_DRAG_NOISE = 1.0
_SAME_EPOCH_S = 1e-3


def with_typed_covariance(args: Namespace, orbits: list[Orbit]) -> list[Orbit]:
    """The flags replace the input's covariance. --parameter-sigma and the noise add to it."""
    orbits = _with_matrix(args, orbits)
    if not given(args, *NOISE_FLAGS[:2]):
        refuse(args, "{flag} needs --drag-noise or --acceleration-noise.", "correlation_time")
        return orbits
    if (args.drag_noise or 0) > _LARGE_DRAG_NOISE:
        warn.suspect(
            f"--drag-noise is a fraction, such as 0.15. Is {args.drag_noise:g} in percent?"
        )
    noise = {"drag": args.drag_noise or 0.0}
    if args.acceleration_noise is not None:
        noise["acceleration"] = args.acceleration_noise * u.m / u.s**2
    if args.correlation_time is not None:
        noise["correlation_time"] = args.correlation_time * u.s
    return [orbit.with_process_noise(**noise) for orbit in orbits]


def _with_matrix(args: Namespace, orbits: list[Orbit]) -> list[Orbit]:
    if not (flags := given(args, *(n for n in COVARIANCE.names if n not in NOISE_FLAGS))):
        return orbits
    if len(orbits) > 1:
        raise InputError(f"{flags[0]} is for one object. Choose one with --object.")
    only_one(args, "sigma", "covariance", why="both give the covariance")

    (orbit,) = orbits
    if args.sigma is not None:
        if min(args.sigma) < 0:
            raise InputError("--sigma takes standard deviations, which cannot be negative.")
        orbit = orbit.with_covariance(np.diag(np.square(args.sigma)), args.covariance_frame)
    elif args.covariance is not None:
        orbit = _with_file(orbit, args.covariance, args.covariance_frame)
    elif args.covariance_frame is not None:
        raise InputError("--covariance-frame needs --sigma or --covariance.")
    if orbit.uncertainty is not orbits[0].uncertainty and orbits[0].uncertainty is not None:
        warn.unused(f"{flags[0]} takes the place of the input's own covariance.")
    if args.parameter_sigma:
        orbit = orbit.replace(uncertainty=_widened(orbit, dict(args.parameter_sigma)))
    return [orbit]


def _widened(orbit: Orbit, sigmas: dict[str, float]) -> Uncertainty:
    """With more parameters, independent of the rest. A state without covariance is exact."""
    own = orbit.uncertainty or Uncertainty(np.zeros((6, 6)), orbit.frame)
    if known := sigmas.keys() & own.names:
        raise InputError(f"The input's covariance has {min(known)} already. Leave it out.")
    added = checked(np.zeros((6, 6)), own.frame, sigmas).matrix[6:, 6:]
    matrix = np.pad(own.matrix, (0, len(sigmas)))
    matrix[len(own.matrix) :, len(own.matrix) :] = added
    return checked(matrix, own.frame, (*own.names, *sigmas))._replace(noise=own.noise)


def _with_file(orbit: Orbit, path: str, frame: str | None) -> Orbit:
    from orbitf._formats.read import label_of, orbits_from_bytes, read_bytes
    from orbitf._formats.read.covariance import plain_matrix

    data, label = read_bytes(path), label_of(path)
    if not re.search(rb"CCSDS_O[PE]M_VERS|<(\w+:)?(opm|oem|ndm)\b", data, re.IGNORECASE):
        return orbit.with_covariance(plain_matrix(data, label), frame)
    if frame is not None:
        raise InputError(f"{label} names its own axes. Remove --covariance-frame.")
    with collect_warnings() as messages:
        other, *rest = orbits_from_bytes(data, label)
    causes = [m for m in messages if m._topic == "covariance" or isinstance(m, SuspectInputWarning)]
    if rest or other.uncertainty is None:
        raise FormatError(
            str(causes[0]) if causes else f"{label} must hold one object's covariance."
        )
    warn.again(causes)
    if abs(gap := float(seconds_between(orbit.jd_tt, other.jd_tt)[0])) > _SAME_EPOCH_S:
        raise InputError(
            f"The covariance of {label} is {gap:.9g} s from the state's epoch. Propagate that "
            "file to the epoch first, with -o FILE.opm."
        )
    return orbit.replace(uncertainty=other.uncertainty)
