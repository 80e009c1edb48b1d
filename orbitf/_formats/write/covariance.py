"""A covariance as CCSDS messages and tables hold it: its lower triangle, row by row."""

from __future__ import annotations

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._formats.write.layout import NO_COVARIANCE, Layout, Subject
from orbitf._formats.write.text import numbers
from orbitf._orbit.trajectory import Trajectory

_LEAST_DIGITS = 16
LOWER = np.tril_indices(6)
_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
KEYWORDS = [f"C{_COMPONENTS[i]}_{_COMPONENTS[j]}" for i, j in zip(*LOWER, strict=True)]
UNITS = [("km**2", "km**2/s", "km**2/s**2")[i // 3 + j // 3] for i, j in zip(*LOWER, strict=True)]


def exact_numbers(terms: np.ndarray, digits: int | None) -> list[str]:
    """A propagated covariance is nearly singular, and with fewer digits would not stay positive."""
    return numbers(terms, None if digits is None else max(digits, _LEAST_DIGITS))


def has_covariance(subject: Subject) -> bool:
    if isinstance(subject, Trajectory):
        return subject.has_covariance
    return subject.uncertainty is not None


def check_covariance(layout: Layout, subject: Subject) -> None:
    """Refuse to write one that is not there, and name one that the file leaves out."""
    if has_covariance(subject):
        if not layout.keeps_covariance and layout.covariance_axes != NO_COVARIANCE:
            warn.output(
                "The covariance is not written. It goes into an OEM, an OPM, or a table's columns "
                "'sigma' and 'covariance'. To leave it out in silence, give covariance_axes='none' "
                "(--covariance-axes none)."
            )
    elif layout.asks_for_covariance:
        raise InputError(
            "There is no covariance to write. Propagate an orbit that has one: from an OPM, a fit, "
            "orbit.with_covariance(P), or --covariance or --sigma."
        )
