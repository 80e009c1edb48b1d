"""What a plan hands to its picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Panel(NamedTuple):
    """One quantity that a plan is about, along its flight."""

    label: str
    seconds: np.ndarray
    curves: dict[str, np.ndarray]
    limits: Sequence[float] = ()
