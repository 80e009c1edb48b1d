"""Our reading of seeded random kernels, against SPICE's at the same ET.

Run: python -m validation.spk.against_spice [KERNELS]

The kernels have every type, subtype, built-in inertial frame and byte order, with segments that
overlap, touch and leave gaps, and with changes of centre. The times include ends and knots.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from random_kernels import against_spice, random_kernel

LIMIT_KM = 1e-6

if __name__ == "__main__":
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 500):
            path = Path(folder, f"{seed}.bsp")
            results.append(result := against_spice(path, random_kernel(seed, path)))
            if not result[0] < LIMIT_KM or result[3]:
                print(f"seed {seed}: {result}")
    positions, velocities, counts, disputed = zip(*results, strict=True)
    print(
        f"{len(results)} kernels, {sum(counts):,} states: at most {1e6 * max(positions):.2g} mm "
        f"and {1e6 * max(velocities):.2g} mm/s from SPICE; {sum(map(len, disputed))} times that "
        "only one of the two covers"
    )
    sys.exit(not max(positions) < LIMIT_KM or any(disputed))
