"""What SPICE reads in one of our kernels. Shared by the tests and by validation."""

from contextlib import contextmanager

import numpy as np
import spiceypy as spice
from astropy.time import Time, TimeDelta

J2000 = Time(2451545.0, format="jd", scale="tdb")


@contextmanager
def loaded(path):
    spice.furnsh(str(path))
    try:
        yield
    finally:
        spice.kclear()


def misses(trajectory, path, target=-999, center=399, count=400):
    """Of position and velocity, at times in quarters of a second, which a double holds exactly."""
    first, last = ((end.tdb - J2000).sec for end in (trajectory.start, trajectory.stop))
    et = np.round(4 * np.random.default_rng(1).uniform(first + 1, last - 1, count)) / 4
    dates = J2000 + TimeDelta(et // 86400, et % 86400 / 86400, format="jd")
    known = trajectory.covers((dates.tt - trajectory.epoch.tt).sec)
    with loaded(path):
        theirs = np.array([spice.spkgeo(target, t, "J2000", center)[0] for t in et[known]])
    ours = np.hstack([part.value for part in trajectory.rv(dates[known], "GCRF")])
    return np.linalg.norm((theirs - ours).reshape(-1, 2, 3), axis=2).max(axis=0)
