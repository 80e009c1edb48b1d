"""The model of a fitted orbit, and the covariance of its parameters, in an OPM.

The standard has no keywords for either, so they are user-defined parameters, which other programs
pass over. Each is JSON, percent-encoded and cut into numbered lines.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read.reading import Flaw
from orbitf._models.model import Model
from orbitf._state.uncertainty import Uncertainty

if TYPE_CHECKING:
    from orbitf._formats.ccsds.section import Field
    from orbitf._orbit.orbit import Orbit

_LETTERS = 180  # a line holds 254 with its keyword
_MODEL, _PARAMETERS = "ORBITF_MODEL", "ORBITF_COVARIANCE"


def user_defined(orbit: Orbit) -> dict[str, str]:
    """The values by their names, without "USER_DEFINED_"."""
    values = {} if orbit.model is None else _lines(_MODEL, orbit.model.describe())
    if orbit.uncertainty is not None and orbit.uncertainty.names:
        values |= _lines(_PARAMETERS, orbit.uncertainty.describe())
    return values


def with_fit(orbit: Orbit, fields: Mapping[str, Field]) -> Orbit:
    """The orbit with what `user_defined` wrote, if the user-defined ``fields`` hold any of it."""
    if not (lines := [field.line for key, field in fields.items() if key.startswith("ORBITF")]):
        return orbit
    values = {key: field.text for key, field in fields.items()}
    try:
        if (model := _joined(_MODEL, values)) is not None:
            orbit = orbit.replace(model=Model.from_description(model))
        joint = _joined(_PARAMETERS, values)
        if joint is None or orbit.uncertainty is None:
            return orbit
        whole = orbit.replace(uncertainty=Uncertainty.from_description(joint))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise Flaw(
            f"the fitted terms in USER_DEFINED_ORBITF_... are damaged ({error!s:.100}); fit again, "
            "or delete those lines to keep the state alone",
            lines[0],
        ) from None
    own, stated = whole.covariance, orbit.covariance
    assert own is not None and stated is not None
    if (np.abs(own - stated) > 1e-3 * np.sqrt(np.outer(np.diag(own), np.diag(own)))).any():
        warn.unused(
            "The covariance of the OPM is no longer that of its fit, so the uncertainty of the "
            "fitted parameters is left out.",
            topic="covariance",
        )
        return orbit
    return whole


def _lines(name: str, data: object) -> dict[str, str]:
    """Blanks and square brackets would not survive in a value."""
    text = quote(json.dumps(data, separators=(",", ":")), safe='{}":,+/')
    starts = range(0, len(text), _LETTERS)
    return {f"{name}_{n}": text[start : start + _LETTERS] for n, start in enumerate(starts, 1)}


def _joined(name: str, values: Mapping[str, str]) -> Any:
    if not any(key.startswith(name) for key in values):
        return None
    keys = takewhile(values.__contains__, (f"{name}_{n}" for n in count(1)))
    return json.loads(unquote("".join(values[key] for key in keys)))
