"""The repair of a covariance that is not positive semi-definite."""

from __future__ import annotations

import numpy as np

_ROUNDING = 1e-10  # a negative eigenvalue of the correlations that sixteen digits can explain
_FEW_DIGITS = 0.02


def repaired(covariance: np.ndarray) -> tuple[np.ndarray, str]:
    """A valid (6, 6) matrix, and what was wrong with the given one, if anything.

    Negative eigenvalues become zero: first those of the position, and then those of the velocity
    given the position. So a fault in the velocity's terms leaves the position's as they are.
    """
    if _is_valid(covariance):
        return covariance, ""
    values, axes = np.linalg.eigh(covariance[:3, :3])
    kept = values > 1e-15 * max(values[-1], 1e-100)
    position = axes[:, kept] * np.sqrt(values[kept])
    following = covariance[3:, :3] @ axes[:, kept] / np.sqrt(values[kept])
    rest, directions = np.linalg.eigh(covariance[3:, 3:] - following @ following.T)
    own = directions * np.sqrt(np.maximum(rest, 0))
    root = np.block([[position, np.zeros((3, 3))], [following, own]])
    where = "velocity's terms" if _is_valid(covariance[:3, :3]) else "position's terms"
    return root @ root.T, (
        f"is not positive definite in its {where}, and is repaired by setting the negative "
        "eigenvalues to zero"
    )


def is_nearly_valid(covariance: np.ndarray) -> bool:
    """Whether its fault, if it has one, can come from too few digits."""
    return _is_valid(covariance, _FEW_DIGITS)


def _is_valid(matrix: np.ndarray, allowed: float = _ROUNDING) -> bool:
    sigmas = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-100))
    return bool(np.linalg.eigvalsh(matrix / np.outer(sigmas, sigmas))[0] >= -allowed)
