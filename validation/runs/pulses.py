"""Whether any pulse of 10 s to 5 min in a user's formula is lost, at 200 random times each.

python -m validation.runs.pulses
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import pulse_cases

if __name__ == "__main__":
    random = np.random.default_rng(2024)
    for shape in pulse_cases.SHAPES:
        found, expected = np.transpose([pulse_cases.gained(random, shape) for _ in range(200)])
        print(f"{shape:10} worst relative miss {np.abs(found / expected - 1).max():.1e}")
