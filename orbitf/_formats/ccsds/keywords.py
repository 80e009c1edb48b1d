"""The keywords of a state and of a covariance, in the standard's order and with its units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

STATE_UNITS = {
    **dict.fromkeys(("X", "Y", "Z"), "km"),
    **dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s"),
}
LOWER = np.tril_indices(6)  # the terms of a covariance, row by row


def covariance_keywords(components: Sequence[str], length: str) -> dict[str, str]:
    """Those of the lower triangle, with their units."""
    units = [f"{length}**2{per}" for per in ("", "/s", "/s**2")]
    terms = np.transpose(LOWER).tolist()
    return {f"C{components[i]}_{components[j]}": units[i // 3 + j // 3] for i, j in terms}


COVARIANCE_UNITS = covariance_keywords([*STATE_UNITS], "km")
