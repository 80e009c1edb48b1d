"""Events found in other ways: Kepler's equation, a dense scan, and Skyfield's search.

validation/accuracy/events.py runs the same checks on more orbits.
"""

import erfa
import mpmath
import numpy as np
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time

from orbitf import Orbit, Station, TwoBody
from orbitf.events import Altitude, Apsis, Eclipse, Node, Pass

MU, RADIUS = 398600.44189, 6378.137
SUN_RADIUS = 695700.0
STATION = (35.0, -117.0, 0.9)
LOWEST = 5.0


def two_body():
    return TwoBody(mu=MU * u.km**3 / u.s**2, radius=RADIUS * u.km)


def kepler_events(orbit, start, stop):
    """Times and names of the apsides and nodes, from the orbit's own doubles at 40 digits."""
    mp = mpmath.mp.clone()
    mp.dps = 40
    r, v = (mp.matrix(vector.value.tolist()) for vector in (orbit.r, orbit.v))
    distance, radial = mp.norm(r), mp.fdot(r, v)
    a = 1 / (2 / distance - mp.fdot(v, v) / MU)
    p = (distance**2 * mp.fdot(v, v) - radial**2) / MU
    ecc = mp.sqrt(1 - p / a)
    nu = mp.atan2(radial * mp.sqrt(p / MU), p - distance)
    # z = r sin i sin(latitude argument), and its rate gives the cosine.
    past_node = mp.atan2(r[2] * mp.sqrt(MU * p), v[2] * distance**2 - r[2] * radial)
    motion = mp.sqrt(MU / abs(a) ** 3)

    def since_periapsis(angle):
        if ecc < 1:
            anomaly = mp.atan2(mp.sqrt(1 - ecc**2) * mp.sin(angle), ecc + mp.cos(angle))
            return (anomaly - ecc * mp.sin(anomaly)) / motion
        anomaly = mp.asinh(mp.sqrt(ecc**2 - 1) * mp.sin(angle) / (1 + ecc * mp.cos(angle)))
        return (ecc * mp.sinh(anomaly) - anomaly) / motion

    angles = {
        "periapsis": 0,
        "apoapsis": mp.pi,
        "ascending node": nu - past_node,
        "descending node": nu - past_node + mp.pi,
    }
    period, events = 2 * mp.pi / motion, []
    turns = range(int(start / period) - 2, int(stop / period) + 3) if ecc < 1 else [0]
    for name, angle in angles.items():
        if 1 + ecc * mp.cos(angle) > 0:
            first = since_periapsis(angle) - since_periapsis(nu)
            events += [(float(first + turn * period), name) for turn in turns]
    events = sorted(event for event in events if start <= event[0] <= stop)
    return [time for time, _ in events], [name for _, name in events]


def random_orbit(seed):
    """A J2 ephemeris on both sides of its epoch, and one event of each kind."""
    random = np.random.default_rng(seed)
    ecc = [1e-3, 0.03, 0.3, 0.8, 0.9, 0.97][seed % 6] * random.uniform(0.98, 1.02)
    a = random.uniform(6700, 9000) / (1 - ecc)
    angles = [random.uniform(0, 180), *random.uniform(0, 360, 3)] * u.deg
    epoch = Time("2020-01-01", scale="utc") + random.uniform(0, 1000) * u.day
    orbit = Orbit.from_classical(a * u.km, ecc * u.one, *angles, epoch)
    reach = max(2.2 * orbit.period, 6 * u.h)
    height = (a * (1 + ecc * random.uniform(-1, 1)) - RADIUS) * u.km
    station = Pass(*STATION[:2] * u.deg, STATION[2] * u.km, min_elevation=LOWEST * u.deg)
    return orbit.ephemeris(reach, -reach), [Apsis(), Node(), Altitude(height), Eclipse(), station]


def scanned(ephemeris, events, samples):
    """Times and names of the sign changes on an even grid, and the grid's step."""
    t, step = np.linspace(*ephemeris.span.value, samples, retstep=True)
    r, v = (part.value for part in ephemeris.rv(t * u.s))
    distance = np.linalg.norm(r, axis=1)
    umbra, penumbra = _shadow_cones(r, _sun(ephemeris.epoch, t))
    elevation = elevation_at(ephemeris, t, *STATION)
    signals = {
        ("periapsis", "apoapsis"): (r * v).sum(axis=1),
        ("ascending node", "descending node"): r[:, 2],
        ("altitude ascending", "altitude descending"): distance - RADIUS - events[2]._height,
        ("umbra exit", "umbra entry"): umbra,
        ("penumbra exit", "penumbra entry"): penumbra,
        ("rise", "set"): elevation - LOWEST,
    }
    found = [
        (t[i] + step / 2, names[int(values[i] > 0)])
        for names, values in signals.items()
        for i in np.flatnonzero(np.diff(values > 0))
    ]
    inner = elevation[1:-1]
    peaks = (inner > elevation[:-2]) & (inner > elevation[2:]) & (inner > LOWEST)
    found += [(time, "culmination") for time in t[1:-1][peaks]]
    times, names = map(np.array, zip(*sorted(found), strict=True))
    return times, names, step


def _sun(epoch, t):
    hours = np.linspace(t[0], t[-1], int((t[-1] - t[0]) / 3600) + 2)
    earth = erfa.epv00(epoch.tt.jd1, epoch.tt.jd2 + hours / 86400)[0]["p"]
    return np.transpose([np.interp(t, hours, -x * erfa.DAU / 1000) for x in earth.T])


def _shadow_cones(r, sun):
    """Distances outside the two cones that touch both the Sun and the Earth."""
    far = np.linalg.norm(sun, axis=1)
    behind = -(r * sun).sum(axis=1) / far
    off_axis = np.linalg.norm(np.cross(r, sun), axis=1) / far
    for sine in ((RADIUS - SUN_RADIUS) / far, (RADIUS + SUN_RADIUS) / far):
        outside = off_axis - (RADIUS + behind * sine) / np.sqrt(1 - sine**2)
        yield np.where(behind > 0, outside, 1.0)


def elevation_at(ephemeris, t, north, east, height):
    latitude, longitude = np.radians([north, east])
    station = erfa.gd2gc(1, longitude, latitude, 1000 * height) / 1000
    sight = ephemeris.rv(t * u.s, "ITRF")[0].value - station
    return np.degrees(np.pi / 2 - erfa.sepp(sight, erfa.s2c(longitude, latitude)))


def skyfield_passes(ephemeris, latitude, longitude, height, lowest):
    """Skyfield's ``find_events``, with this ephemeris in the place of SGP4."""
    from types import SimpleNamespace

    from skyfield.api import EarthSatellite, load, wgs84

    class Satellite(EarthSatellite):
        def __init__(self):
            rate = 2 * np.pi / ephemeris.orbit.period.to_value(u.min)
            self.model, self.name = SimpleNamespace(no_kozai=rate), "orbitf"
            self.target = -100_000

        def _position_and_velocity_TEME_km(self, t):
            elapsed = ((t.whole - epoch.jd1) + (t.tt_fraction - epoch.jd2)) * u.day
            r, v = ephemeris.rv(np.clip(elapsed, *ephemeris.span), "TEME")
            return r.value.T, v.value.T, None

    epoch, scale = ephemeris.epoch.tt, load.timescale(builtin=True)
    ends = [scale.tt_jd(epoch.jd1, epoch.jd2 + end) for end in ephemeris.span.to_value(u.day)]
    station = wgs84.latlon(latitude, longitude, 1000 * height)
    times, kinds = Satellite().find_events(station, *ends, lowest)
    seconds = ((times.whole - epoch.jd1) + (times.tt_fraction - epoch.jd2)) * 86400
    return seconds, [("rise", "culmination", "set")[kind] for kind in kinds]


def random_stations(seed, count):
    """Level horizons, hills, and walls with a mast half a degree wide, in turn."""
    random, stations = np.random.default_rng(seed), []
    for number in range(count):
        place = random.uniform([-80, -180], [80, 180]) * u.deg
        azimuths = np.sort(random.uniform(0, 360, 12))
        mast = random.uniform(20, 340) + np.array([0, 0.01, 0.5, 0.51])
        mask = [
            random.uniform(-1, 10) * u.deg,
            (azimuths * u.deg, random.uniform(-1, 25, 12) * u.deg),
            (np.r_[5, 5.001, mast] * u.deg, [15, 3, 3, 60, 60, 3] * u.deg),
        ][number % 3]
        stations.append(Station(f"S{number}", *place, random.uniform(0, 3) * u.km, mask=mask))
    return stations


def in_view(station, itrf_km):
    """By Astropy's place of the station, and plain trigonometry."""
    location = EarthLocation.from_geodetic(station.longitude, station.latitude, station.height)
    x, y, z = (itrf_km - u.Quantity(location.geocentric).to_value(u.km)).T
    lat, lon = station.latitude.to_value(u.rad), station.longitude.to_value(u.rad)
    outwards, east = np.cos(lon) * x + np.sin(lon) * y, np.cos(lon) * y - np.sin(lon) * x
    north, up = np.cos(lat) * z - np.sin(lat) * outwards, np.cos(lat) * outwards + np.sin(lat) * z
    azimuth, elevation = np.degrees(
        [np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]
    )
    mask = [0.0] * 2 if station.mask is None else [part.value for part in station.mask]
    return elevation > np.interp(azimuth, *np.atleast_1d(*mask), period=360), elevation


def within(table, trajectory, seconds):
    """Which of the times lie in one of the table's intervals."""
    ends = [(table[end] - trajectory.epoch).sec for end in ("start", "stop")]
    return np.searchsorted(ends[0] - 1e-6, seconds) > np.searchsorted(ends[1] + 1e-6, seconds)
