"""The covariance of a state and of parameters: its checks, its axes, and its linear map."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from orbitf._errors import InputError, warn
from orbitf._frames.frames import FRAMES, canonical_frame, from_gcrf
from orbitf._segments.closed_form import for_states

Covariance: TypeAlias = ArrayLike | u.Quantity
UncertainParameters = Iterable[str] | Mapping[str, float]

LOCAL_FRAMES = {"RTN": "RTN", "RSW": "RTN", "RIC": "RTN", "QSW": "RTN", "UVW": "RTN", "TNW": "TNW"}
NOISE_KINDS = ("drag", "radial", "along_track", "cross_track")
COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")

# Of a correlation. Files give six digits or more, and a fitted matrix is often nearly singular.
_ASYMMETRY, _NEGATIVE = 1e-6, 1e-5
# The middle axis of the ellipsoid, over the distance or the circular speed. Propagation lengthens
# only the longest axis, whereas a slip of units lengthens all three.
_SUSPICIOUS, _ABSURD = 1e-3, 0.05
_SHORTEST_BENT, _WIDEST_LINEAR = 1e-4, 0.05  # standard deviations over the distance


class Noise(NamedTuple):
    """A first-order Gauss-Markov process: a factor on "drag", or an acceleration in m/s²."""

    kind: str  # "drag", "radial", "along_track" or "cross_track"
    sigma: float
    correlation_s: float

    @property
    def name(self) -> str:
        """Of its present value, which the covariance has among its parameters."""
        return f"{self.kind}_noise"


class Uncertainty(NamedTuple):
    """The joint covariance of a state and of some parameters.

    Attributes
    ----------
    matrix : ndarray, shape (6 + k, 6 + k)
        The state comes first, in km and km/s. The parameters are in the model's units.
    frame : str
        The axes of the state's rows: a frame, "RTN" or "TNW".
    names : tuple of str
        The k parameters.
    noise : tuple
        The processes of ``Orbit.with_process_noise``.
    """

    matrix: np.ndarray
    frame: str = "GCRF"
    names: tuple[str, ...] = ()
    noise: tuple[Noise, ...] = ()

    def describe(self) -> dict[str, Any]:
        """Return it as plain data, from which `from_description` makes it again."""
        plain = {"matrix": self.matrix.tolist(), "frame": self.frame, "parameters": [*self.names]}
        return plain | ({"process_noise": [[*each] for each in self.noise]} if self.noise else {})

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Uncertainty:
        """Make it from plain data.

        Parameters
        ----------
        description : dict
            What `describe` returned.

        Returns
        -------
        Uncertainty

        Raises
        ------
        InputError
            If that is no covariance.
        """
        whole = checked(description["matrix"], description["frame"], description["parameters"])
        noise = tuple(checked_noise(*each) for each in description.get("process_noise", ()))
        if any(each.name not in whole.names for each in noise):
            raise InputError("The covariance lacks the rows of its process noise.")
        return whole._replace(noise=noise)


def checked_noise(kind: str, sigma: float, correlation_s: float) -> Noise:
    if kind not in NOISE_KINDS or not (0 <= sigma < np.inf and 0 < correlation_s < np.inf):
        raise InputError(
            f"Process noise on {kind} needs a standard deviation that is not negative and a "
            f"positive correlation time, not {sigma!r} and {correlation_s!r} s."
        )
    return Noise(kind, float(sigma), float(correlation_s))


def with_noise(uncertainty: Uncertainty, noise: Sequence[Noise]) -> Uncertainty:
    """In place of its own. Each process starts with its steady variance, and no correlation."""
    own = {each.name for each in uncertainty.noise}
    names = [name for name in uncertainty.names if name not in own]
    rows = [*range(6), *(6 + uncertainty.names.index(name) for name in names)]
    variances = [0.0] * len(rows) + [each.sigma**2 for each in noise]
    matrix = np.pad(uncertainty.matrix[np.ix_(rows, rows)], (0, len(noise))) + np.diag(variances)
    return Uncertainty(matrix, uncertainty.frame, (*names, *(n.name for n in noise)), tuple(noise))


def with_rows(uncertainty: Uncertainty, rows: Mapping[str, np.ndarray]) -> Uncertainty:
    """With parameters that are linear in what is uncertain: in their place, or added."""
    names = tuple(dict.fromkeys((*uncertainty.names, *rows)))
    jacobian = np.eye(6 + len(names), len(uncertainty.matrix))
    for name, row in rows.items():
        jacobian[6 + names.index(name)] = row
    return uncertainty._replace(matrix=mapped(jacobian, uncertainty.matrix), names=names)


def local_axes(name: str) -> str | None:
    """RTN or TNW, if it is one of their names."""
    return LOCAL_FRAMES.get(str(name).strip().upper().removesuffix("_INERTIAL"))


def canonical_axes(name: str) -> str:
    """A frame, or axes that follow the orbit."""
    try:
        return local_axes(name) or canonical_frame(name)
    except InputError:
        raise InputError(
            f"The axes {name!r} are not supported for a covariance. Use RTN, TNW, or one of "
            f"{', '.join(FRAMES)}."
        ) from None


def orbital_axes(states: np.ndarray, axes: str = "RTN") -> np.ndarray:
    """Matrices (..., 3, 3) whose rows are RTN's or TNW's. NaN where no velocity defines them."""
    r, v = states[..., :3], states[..., 3:]
    first, normal = r if axes == "RTN" else v, np.cross(r, v)
    rows = np.stack([first, np.cross(normal, first), normal], axis=-2)
    with np.errstate(invalid="ignore"):
        return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def axes_from_gcrf(
    axes: str, tt: tuple[Any, Any], gcrf_km: np.ndarray, subdaily: bool = False
) -> np.ndarray:
    """Matrices (..., 6, 6) that take a small change of the states (..., 6) from GCRF to ``axes``.

    Local axes are frozen at each instant, as in CCSDS messages: velocities are only resolved.
    """
    shape = gcrf_km.shape[:-1]
    if axes not in LOCAL_FRAMES:
        dates = (np.asarray(tt[0])[..., None], np.asarray(tt[1])[..., None])
        units = np.broadcast_to(np.eye(6), (*shape, 6, 6))
        return from_gcrf(axes, dates, units, subdaily).swapaxes(-1, -2)
    if np.isnan(rows := orbital_axes(gcrf_km, axes)).any():
        raise InputError(f"{axes} axes are undefined on a radial path. Use a frame such as GCRF.")
    return for_states(rows)


def mapped(jacobian: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """J P Jᵀ, symmetric to the last bit."""
    product = jacobian @ matrix @ jacobian.swapaxes(-1, -2)
    return (product + product.swapaxes(-1, -2)) / 2


def converted(
    uncertainty: Uncertainty, axes: str, tt: tuple[float, float], gcrf_km: np.ndarray
) -> Uncertainty:
    """The same in other axes."""
    if axes == uncertainty.frame:
        return uncertainty
    given, wanted = (axes_from_gcrf(name, tt, gcrf_km) for name in (uncertainty.frame, axes))
    jacobian = np.eye(len(uncertainty.matrix))
    jacobian[:6, :6] = wanted @ np.linalg.inv(given)
    return uncertainty._replace(matrix=mapped(jacobian, uncertainty.matrix), frame=axes)


def columns_for(uncertainty: Uncertainty, partials: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Partials (..., 6, 6 + names) as those by what is uncertain. What does not act gives zero."""
    result = np.zeros((*partials.shape[:-1], len(uncertainty.matrix)))
    result[..., :6] = partials[..., :6]
    for column, name in enumerate(uncertainty.names, 6):
        if name in names:
            result[..., column] = partials[..., 6 + names.index(name)]
    return result


def carried(
    uncertainty: Uncertainty, partials: np.ndarray, names: Sequence[str], noise: np.ndarray | None,
    rows: int,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """From GCRF at the epoch to later times: Jacobians (n, rows, all), and the covariances added.

    ``noise`` is what `_segments.process_noise` gives for those times.
    """
    jacobian = np.tile(np.eye(rows, len(uncertainty.matrix)), (len(partials), 1, 1))
    jacobian[:, :6] = columns_for(uncertainty, partials, names)
    added = np.zeros((len(partials), rows, rows))
    if noise is not None:
        places = [6 + uncertainty.names.index(each.name) for each in uncertainty.noise]
        own = np.array([place for place in (*range(6), *places) if place < rows])
        jacobian[:, own[:, None], places] = noise[:, : len(own), : len(places)]
        added[:, own[:, None], own] = noise[:, : len(own), len(places) :][..., : len(own)]
    return jacobian, added


def warn_if_not_linear(
    covariances: np.ndarray, gcrf_km: np.ndarray, seconds: np.ndarray, mu: float
) -> None:
    """The real cloud bends along the orbit, and an ellipsoid cannot.

    It fails once the orbit, one standard deviation along the track, has left the tangent by more
    than the ellipsoid's own half-width. Covariances (n, 6, 6) and states are in GCRF.
    """
    r, v, block = gcrf_km[:, :3], gcrf_km[:, 3:], covariances[:, :3, :3]
    distance, speed = np.linalg.norm(r, axis=1), np.linalg.norm(v, axis=1)
    with np.errstate(all="ignore"):  # on a radial path only the size counts
        along = v / speed[:, None]
        across = r - along * (r * along).sum(axis=1, keepdims=True)
        lever = np.linalg.norm(across, axis=1)
        axes = np.stack([along, across / lever[:, None]], axis=1)
        (length, mixed), (_, width) = np.moveaxis(axes @ block @ axes.swapaxes(1, 2), 0, -1)
        width = np.sqrt(np.maximum(width - mixed**2 / length, 0))
        sag = mu * lever / distance**3 * length / speed**2 / 2
    size = np.sqrt(np.maximum(np.trace(block, axis1=1, axis2=2), 0))
    bent = (sag > width) & (size > _SHORTEST_BENT * distance)
    (failed,) = (bent | (size > _WIDEST_LINEAR * distance)).nonzero()
    if len(failed):
        first = failed[np.argmin(np.abs(seconds[failed]))]
        why = (
            f"over which the orbit curves by {sag[first]:.3g} km, more than the ellipsoid's "
            f"half-width of {width[first]:.3g} km"
            if bent[first]
            else f"at {distance[first]:.0f} km from the centre"
        )
        warn.inaccurate(
            f"The covariance is too large for a linear map at {seconds[first]:.9g} s: its sigma is "
            f"{size[first]:.4g} km, {why}. For probabilities, propagate samples.",
            topic="linearity",
        )


def _numbers(matrix: ArrayLike | u.Quantity) -> np.ndarray:
    """In km. The unit of a Quantity is that of the position's block."""
    unit, values = getattr(matrix, "unit", None), getattr(matrix, "value", matrix)
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        numbers = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(
            "The covariance must be a matrix of real numbers, in km and km/s. For metres, "
            "multiply the whole matrix by u.m**2."
        ) from None
    if numbers.ndim != 2 or len(numbers) != numbers.shape[1] or len(numbers) < 6:
        raise InputError(
            f"The covariance must be 6 by 6, for position and velocity, but has the shape "
            f"{numbers.shape}. For six standard deviations, give np.diag(np.square(sigmas))."
        )
    if not np.isfinite(numbers).all():
        raise InputError("The covariance holds NaN or infinity. Give finite numbers.")
    if unit is not None and unit != u.one:
        if not unit.is_equivalent(u.km**2):
            raise InputError(
                f"The covariance has the unit '{unit}'. Give plain numbers in km and km/s, or the "
                "unit of its position block, such as u.m**2."
            )
        scale = np.where(np.arange(len(numbers)) < 6, np.sqrt(unit.to(u.km**2)), 1.0)
        numbers *= np.outer(scale, scale)
    return numbers


def _with_parameters(
    numbers: np.ndarray, parameters: Iterable[str] | Mapping[str, float]
) -> tuple[np.ndarray, tuple[str, ...]]:
    listed = isinstance(parameters, Iterable) and not isinstance(parameters, str)
    names = tuple(parameters) if listed else (parameters,)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"The covariance's parameters must be different names, not {names!r}.")
    if isinstance(parameters, Mapping) and len(numbers) == 6:
        sigmas = list(parameters.values())
        if not all(isinstance(x, int | float | np.number) and 0 <= x < np.inf for x in sigmas):
            raise InputError(
                "The standard deviation of a parameter is a plain number, not negative, in the "
                f"unit of model.parameters; but these are {dict(parameters)}."
            )
        numbers = np.pad(numbers, (0, len(names))) + np.diag([0] * 6 + sigmas) ** 2
    elif len(numbers) != 6 + len(names) or (names and isinstance(parameters, Mapping)):
        raise InputError(
            f"The covariance has {len(numbers)} rows and {len(names)} parameters. Give a 6 by 6 "
            'matrix with standard deviations, as in {"drag": 0.002}, or a list with a name for '
            "each row after the sixth."
        )
    return numbers, names  # type: ignore[return-value]


def checked(
    matrix: ArrayLike | u.Quantity, frame: str, parameters: Iterable[str] | Mapping[str, float] = ()
) -> Uncertainty:
    """Refuse what is no covariance. The tests are on correlations, so that units do not matter."""
    numbers, names = _with_parameters(_numbers(matrix), parameters)
    labels, variances = (*COMPONENTS, *names), np.diag(numbers)
    if (variances < 0).any():
        raise InputError(
            "The covariance is not positive semi-definite: the variance of "
            f"{labels[np.argmin(variances)]} is {variances.min():g}. Check the order of its terms."
        )
    sigmas = np.maximum(np.sqrt(variances), 1e-100)
    with np.errstate(over="ignore"):
        correlations = np.clip(numbers / np.outer(sigmas, sigmas), -1e9, 1e9)
    gap = np.abs(correlations - correlations.T)
    if gap.max() > _ASYMMETRY:
        i, j = np.unravel_index(np.argmax(gap), gap.shape)
        raise InputError(
            f"The covariance is not symmetric: the terms of {labels[i]} with {labels[j]} are "
            f"{numbers[i, j]:g} and {numbers[j, i]:g}. If it is one triangle, fill in the other."
        )
    if (lowest := np.linalg.eigvalsh(correlations)[0]) < -_NEGATIVE:
        raise InputError(
            "The covariance is not positive semi-definite: its correlations have the eigenvalue "
            f"{lowest:.3g}. Check the order and the units of its terms, and give more digits."
        )
    numbers = (numbers + numbers.T) / 2
    numbers.flags.writeable = False
    return Uncertainty(numbers, canonical_axes(frame), names)


def check_size(matrix: np.ndarray, gcrf_km: np.ndarray, mu: float | None) -> None:
    """Catch m² taken for km²."""
    distance = float(np.linalg.norm(gcrf_km[:3]))
    speed = max(float(np.linalg.norm(gcrf_km[3:])), np.sqrt((mu or 0.0) / distance))
    position, velocity = (
        np.sqrt(max(np.linalg.eigvalsh(matrix[rows, rows])[1], 0.0))
        for rows in (slice(3), slice(3, 6))
    )
    share = max(position / distance, velocity / speed if speed else 0.0)
    if share > _SUSPICIOUS:
        message = (
            f"The covariance has standard deviations of about {position:.3g} km and "
            f"{velocity:.3g} km/s, which looks like m² taken for km². If it is in metres, divide "
            "it by 1e6, or multiply the array by u.m**2."
        )
        if share > _ABSURD:
            raise InputError(message)
        warn.suspect(message)
