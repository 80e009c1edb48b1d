"""Skyfield's look angles of one of our trajectories. Shared by the tests and by validation."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
from skyfield.api import load, wgs84
from skyfield.constants import AU_KM, C_AUDAY
from skyfield.data import iers
from skyfield.vectorlib import VectorFunction

STATION = (43.31 * u.deg, -2.01 * u.deg, 0.05 * u.km)


@cache
def _timescale():
    """Skyfield leaves out the polar motion, which is 10 m, unless it is given this table."""
    scale = load.timescale(builtin=True)
    with (Path(find_spec("skyfield_data").origin).parent / "data" / "finals2000A.all").open(
        "rb"
    ) as file:
        iers.install_polar_motion_table(scale, iers.parse_x_y_dut1_from_finals_all(file))
    return scale


def skyfield_look(trajectory, times, light_time=False, station=STATION, **air):
    epoch = trajectory.epoch.tt
    t = _timescale().tt_jd(epoch.jd1, epoch.jd2 + times.to_value(u.day))
    site = wgs84.latlon(station[0].value, station[1].value, station[2].to_value(u.m))

    class Satellite(VectorFunction):
        center, target, delay = 399, -100_000, 0 * u.day

        def _at(self, _):
            r, v = trajectory.rv(times - self.delay, "GCRF")
            return r.value.T / AU_KM, v.value.T * 86400 / AU_KM, None, None

    for _ in range(1 + 3 * light_time):
        sight = (Satellite() - site).at(t)
        Satellite.delay = sight.distance().au / C_AUDAY * u.day
    elevation, azimuth, distance = sight.altaz(**air)
    ra, dec, _ = sight.radec()
    return {
        "azimuth": azimuth.degrees,
        "elevation": elevation.degrees,
        "range": distance.km,
        "range_rate": sight.frame_latlon_and_rates(site)[5].km_per_s,
        "ra": np.degrees(ra.radians),
        "dec": dec.degrees,
    }


def worst_differences(ours, theirs):
    def angle(*names):
        pairs = [ours[name].value for name in names] + [theirs[name] for name in names]
        return np.degrees(erfa.seps(*np.radians(pairs))).max()

    return {
        "horizontal_deg": angle("azimuth", "elevation"),
        "radec_deg": angle("ra", "dec"),
        "range_m": 1000 * np.abs(ours["range"].value - theirs["range"]).max(),
        "rate_m_s": 1000 * np.abs(ours["range_rate"].value - theirs["range_rate"]).max(),
    }
