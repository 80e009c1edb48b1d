"""The outcome of a validation, as objects, a table and JSON."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from orbitf._errors import one_line
from orbitf._files import atomic_write
from orbitf._version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUNDING_FLOOR = 1e-15  # relative errors below this are the rounding of the output
_LENGTH_UNITS = (("km", 1.0), ("m", 1e-3), ("mm", 1e-6), ("um", 1e-9), ("nm", 1e-12))


@dataclass(frozen=True, eq=False)
class Check:
    """One ephemeris against its reference. Arrays hold a value for each time in ``t``.

    Attributes
    ----------
    name, model, reference : str
        What was checked, and against what.
    t : Quantity
        The times from the epoch.
    distance, error, estimate : Quantity
        The distance from the centre, the true error in position, and the ephemeris's estimate.
    energy_drift, momentum_drift : ndarray
        Relative. They count from the initial value if ``conserved``, and else from the
        reference's value at the same time.
    conserved : bool
        Whether the model conserves energy and the angular momentum about the pole.
    threshold : float or Quantity
        The largest error that passes: relative, or a length.
    impacts, reference_impacts : tuple of float
        The seconds from the epoch at which each meets the surface.
    impacts_agree : bool
        Whether they do so at the same time.
    shared_forces : tuple of str
        The forces whose own formula the reference had to call, so that a mistake in it passes.
    """

    name: str
    model: str
    reference: str
    t: u.Quantity
    distance: u.Quantity
    error: u.Quantity
    estimate: u.Quantity
    energy_drift: np.ndarray
    momentum_drift: np.ndarray
    conserved: bool
    threshold: float | u.Quantity
    impacts: tuple[float, ...] = ()
    reference_impacts: tuple[float, ...] = ()
    impacts_agree: bool = True
    shared_forces: tuple[str, ...] = ()

    @property
    def relative_error(self) -> np.ndarray:
        """The error over the distance from the centre."""
        return (self.error / self.distance).to_value(u.one)

    @property
    def allowed_error(self) -> u.Quantity:
        """The threshold as a length, at each time."""
        if isinstance(self.threshold, u.Quantity):
            return self.threshold.to(u.km) * np.ones(len(self.t))
        return self.threshold * self.distance

    @property
    def coverage(self) -> float:
        """The share of times at which the estimate, or rounding, accounts for the true error."""
        bound = np.maximum(self.estimate, ROUNDING_FLOOR * self.distance)
        return float(np.mean(self.error <= bound))

    @property
    def passed(self) -> bool:
        """Whether every error is within the threshold, and the impacts agree."""
        return self.impacts_agree and bool(np.all(self.error <= self.allowed_error))

    def to_dict(self) -> dict[str, object]:
        """The figures and every sample, as plain data.

        Returns
        -------
        dict
            The units are in the keys.
        """
        absolute = isinstance(self.threshold, u.Quantity)
        series = {
            "error_km": self.error.to_value(u.km),
            "relative_error": self.relative_error,
            "estimate_km": self.estimate.to_value(u.km),
            "energy_drift": self.energy_drift,
            "polar_momentum_drift": self.momentum_drift,
        }
        return {
            "name": self.name,
            "passed": self.passed,
            "model": self.model,
            "reference": self.reference,
            "threshold_km": self.allowed_error[0].value.item() if absolute else None,
            "threshold_relative": None if absolute else self.threshold,
            **{f"max_{key}": _finite(_largest(values)) for key, values in series.items()},
            "estimate_coverage": self.coverage,
            "conserved": self.conserved,
            "shared_forces": list(self.shared_forces),
            "impacts_s": list(self.impacts),
            "reference_impacts_s": list(self.reference_impacts),
            "samples": {
                "t_s": self.t.to_value(u.s).tolist(),
                **{key: [_finite(x) for x in values.tolist()] for key, values in series.items()},
            },
        }


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What ``orbitf.validate`` returns. It prints as a table, and is true if every check passed.

    Attributes
    ----------
    checks : tuple of Check
        One for each orbit. Each has the arrays ``t``, ``error``, ``relative_error``, ``estimate``,
        ``energy_drift`` and ``momentum_drift``, and also ``coverage`` and ``passed``.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 5.6] * u.km / u.s)
    >>> (check,) = orbitf.validate(orbit, 1 * u.h, samples=10).checks
    >>> bool(check.error.max() < 1 * u.um)
    True
    """

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, object]:
        """The report as plain data, with every sample.

        Returns
        -------
        dict
            With the keys "orbitf", "passed" and "checks".
        """
        checks = [check.to_dict() for check in self.checks]
        return {"orbitf": __version__, "passed": self.passed, "checks": checks}

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as JSON.

        Parameters
        ----------
        path : path, optional
            A file to write it to as well.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        if path is not None:
            with atomic_write(path) as stream:
                stream.write(text.encode())
        return text

    def plot(self, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
        """Draw the errors and the drifts against time.

        Parameters
        ----------
        ax : pair of matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        pair of matplotlib.axes.Axes

        Raises
        ------
        InputError
            If ``ax`` is not a pair of axes.
        """
        from orbitf._validation.plot import draw

        return draw(self.checks, ax)

    def __repr__(self) -> str:
        failed = sum(not check.passed for check in self.checks)
        verdict = f"FAILED: {failed} of" if failed else "PASSED: all"
        total = f"{verdict} {len(self.checks)} checks."
        if len(self.checks) == 1:
            total = "FAILED" if failed else "PASSED"
        return "\n".join([*_table(self.checks), "", *_notes(self.checks), total])


def _table(checks: tuple[Check, ...]) -> list[str]:
    rows = [
        ("", "span", "true", "", "estimated", "energy", "polar ang.", "", ""),
        ("orbit", "(days)", "error", "relative", "error", "drift", "mom. drift", "threshold", ""),
        *map(_row, checks),
    ]
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]


def _row(check: Check) -> tuple[str, ...]:
    days, mark = check.t.to_value(u.day), "" if check.conserved else "*"
    return (
        one_line(check.name),
        f"{days[0]:.4g} to {days[-1]:.4g}",
        _length(check.error.max()),
        f"{_largest(check.relative_error):.1e}",
        _length(check.estimate.max()),
        f"{mark}{_largest(check.energy_drift):.1e}",
        f"{mark}{_largest(check.momentum_drift):.1e}",
        _length(limit) if isinstance(limit := check.threshold, u.Quantity) else f"{limit:.2g}",
        "pass" if check.passed else "FAIL",
    )


def _notes(checks: tuple[Check, ...]) -> list[str]:
    notes = ["Each figure is the largest over the span. Errors are numerical, in position."]
    if not all(check.conserved for check in checks):
        notes.append("* Not conserved by this model, so measured from the reference's value.")
    if len(checks) == 1:
        (check,) = checks
        notes += [
            f"Model: {check.model}",
            f"Reference: {check.reference}",
            f"The estimate covers the true error at {check.coverage:.0%} of {len(check.t)} times.",
        ]
        if check.shared_forces:
            notes.append(f"The same formula on both sides: {', '.join(check.shared_forces)}.")
        if check.impacts or check.reference_impacts:
            ours, theirs = _times(check.impacts), _times(check.reference_impacts)
            verdict = "" if check.impacts_agree else " They differ."
            notes.append(f"Impact: {ours}; in the reference {theirs}.{verdict}")
    return notes


def _times(seconds: tuple[float, ...]) -> str:
    return " and ".join(f"at {t:.6f} s" for t in seconds) or "none"


def _length(length: u.Quantity) -> str:
    km = float(length.to_value(u.km))
    name, size = next((unit for unit in _LENGTH_UNITS if km >= unit[1]), _LENGTH_UNITS[-1])
    return f"{float(f'{km / size:.2g}'):g} {name}"


def _largest(values: np.ndarray) -> float:
    return float(np.max(np.abs(values)))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
