"""A day's precise fit while other programs keep every core busy, by the number of BLAS threads.

python -m validation.speed.busy_cores
"""

from __future__ import annotations

import os
import subprocess
import sys

from validation.support.measured_process import run_python

_FIT = """
import astropy.units as u, numpy as np, orbitf
from astropy.time import Time
from validation.support.timing import SEVEN, best_times, orbit_of

orbit = orbit_of(SEVEN["sso"], epoch=Time("2024-03-01", scale="utc"))
model = orbitf.EarthModel.precise(srp=0.02 * u.m**2 / u.kg)
times = orbit.epoch + np.arange(1441) * u.min
r = orbit.ephemeris(1 * u.day, model=model).rv(times)[0]
r += np.random.default_rng(1).normal(size=r.shape) * u.cm
fixes = orbitf.SampledEphemeris.from_arrays(times, r)
print(*best_times(lambda: orbitf.fit(fixes, model, ["srp"], progress=False), rounds=6))
"""
_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"


def seconds(threads: int) -> float:
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    return float(run_python("-c", _FIT, **dict.fromkeys(names, str(threads))).output.split()[-1])


def main() -> None:
    cores = os.cpu_count() or 1
    print(f"On an idle machine: {seconds(1):.2f} s.")
    others = [subprocess.Popen([sys.executable, "-c", _SPIN]) for _ in range(cores)]
    try:
        one, many = map(min, zip(*[(seconds(1), seconds(cores)) for _ in range(2)], strict=True))
    finally:
        for process in others:
            process.kill()
            process.wait()
    print(f"With {cores} busy cores: {one:.2f} s with one thread, and {many:.2f} s with {cores}.")
    print(f"The ratio is {many / one:.2f}.")


if __name__ == "__main__":
    main()
