"""Events against Kepler's equation, dense scans and geometry worked out here."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from event_checks import MU, RADIUS, kepler_events, random_orbit, scanned, two_body

from orbitf import J2, ImpactError, Impulse, InputError, Orbit, OrbitfWarning, TwoBody
from orbitf.events import Altitude, Apsis, Crossing, Eclipse, Node, Pass

KM_S = u.km / u.s
EPOCH = Time("2024-03-20T00:00:00", scale="utc")


def classical(a, ecc, inc=51.0, raan=20.0, argp=70.0, nu=25.0, **keywords):
    angles = [inc, raan, argp, nu] * u.deg
    return Orbit.from_classical(a * u.km, ecc * u.one, *angles, EPOCH, **keywords)


def period(a):
    return 2 * np.pi * np.sqrt(a**3 / MU)


def seconds(table):
    return table["t"].to_value(u.s)


@pytest.fixture(scope="module")
def leo():
    return classical(6800, 0.01).ephemeris(6 * u.h)


@pytest.mark.parametrize(
    ("a", "ecc"),
    [(7000, 1e-4), (7000, 0.05), (40_000, 0.8), (140_000, 0.95), (700_000, 0.99), (-20_000, 1.4)],
)
def test_two_body_apsides_and_nodes_to_a_microsecond(a, ecc):
    orbit, reach = classical(a, ecc), 5.3 * period(abs(a))
    table = orbit.ephemeris(reach * u.s, -reach * u.s, two_body()).find(Apsis(), Node())
    times, names = kepler_events(orbit, -reach, reach)
    assert table["event"].tolist() == names
    np.testing.assert_allclose(seconds(table), times, rtol=0, atol=1e-6)
    np.testing.assert_allclose((table["time"] - EPOCH).sec, times, rtol=0, atol=1e-6)


@pytest.mark.parametrize("ecc", [0.99, 0.999])
def test_both_nodes_of_a_brief_periapsis_passage(ecc):
    a = 7000 / (1 - ecc)
    for nu in range(-175, 180, 25):
        orbit = classical(a, ecc, argp=80, nu=nu)
        table = orbit.ephemeris(3 * period(a) * u.s, model=two_body()).find(Node())
        times, names = kepler_events(orbit, 0, 3 * period(a))
        nodes = [time for time, name in zip(times, names, strict=True) if "node" in name]
        np.testing.assert_allclose(seconds(table), nodes, rtol=0, atol=1e-6)


def test_the_table(leo):
    table = leo.find(Apsis("periapsis"), Node("descending"))
    assert table.colnames == ["time", "t", "event", "distance"]
    assert table["time"].scale == "utc"
    assert set(table["event"]) == {"periapsis", "descending node"}
    np.testing.assert_allclose(table["distance"], np.linalg.norm(leo.rv(table["time"])[0], axis=1))
    empty = leo.find(Altitude(9000 * u.km), Pass(89 * u.deg, 0 * u.deg))
    assert len(empty) == 0 and empty["t"].unit == u.s


@pytest.mark.parametrize("ecc", [0.01, 0.8])
@pytest.mark.parametrize(("start", "stop"), [(0, 3), (0, -3), (-2, 2), (1, 4)])
def test_roots_at_the_epoch_and_the_ends_count_once(ecc, start, stop):
    a = 7000 / (1 - ecc)
    orbit = classical(a, ecc, argp=0, nu=0)
    ephemeris = orbit.ephemeris(stop * period(a) * u.s, start * period(a) * u.s, two_body())
    turns = np.arange(2 * min(start, stop), 2 * max(start, stop) + 1) / 2
    for event, first in ((Apsis(), "periapsis"), (Node(), "ascending node")):
        table = ephemeris.find(event)
        np.testing.assert_allclose(seconds(table), turns * period(a), rtol=0, atol=1e-6)
        assert ((table["event"] == first) == (turns % 1 == 0)).all()
        assert (seconds(table)[turns == 0] == 0).all()


@pytest.mark.parametrize("tol", [None, 1e-11])
@pytest.mark.parametrize("ecc", [0.02, 0.8])
def test_a_crossing_on_the_edge_of_a_window_counts_once(ecc, tol):
    ephemeris = classical(7000 / (1 - ecc), ecc).ephemeris(
        3000 * period(7000 / (1 - ecc)) * u.s, tol=tol
    )
    edges = ephemeris._motion.form.bounds[1:-1][:2]
    assert len(edges) > 0
    for edge in edges:
        height = np.linalg.norm(ephemeris.rv(edge * u.s)[0]) - RADIUS * u.km
        table = ephemeris.find(Altitude(height))
        assert (np.abs(seconds(table) - edge) < 0.01).sum() == 1
        assert (table["event"][1:] != table["event"][:-1]).all()


@pytest.mark.parametrize("ecc", [0.01, 0.8, 0.99])
@pytest.mark.parametrize("depth", [1.0, 1e-3, 1e-6])
def test_a_grazing_crossing_is_found_every_revolution(ecc, depth):
    a = 7000 / (1 - ecc)
    ephemeris = classical(a, ecc).ephemeris(4 * period(a) * u.s, model=two_body())
    table = ephemeris.find(Altitude((7000 - RADIUS + depth) * u.km))
    assert table["event"].tolist() == ["altitude descending", "altitude ascending"] * 4
    anomaly = 2 * np.arcsin(np.sqrt(depth / (2 * a * ecc)))
    below = (anomaly - ecc * np.sin(anomaly)) * period(a) / np.pi
    np.testing.assert_allclose(np.diff(seconds(table))[::2], below, rtol=1e-4)
    assert len(ephemeris.find(Altitude((7000 - RADIUS - depth) * u.km))) == 0


@pytest.mark.parametrize("seed", range(6))
def test_random_orbits_have_the_events_of_a_dense_scan(seed):
    ephemeris, events = random_orbit(seed)
    table = ephemeris.find(*events)
    times, names, step = scanned(ephemeris, events, samples=20_000)
    assert len(table) > 10
    for name in {*names, *table["event"]}:
        ours = seconds(table)[table["event"] == name]
        np.testing.assert_allclose(ours, times[names == name], rtol=0, atol=step, err_msg=name)


@pytest.mark.parametrize("inc", [0, 51, 180])
def test_a_circular_orbit_has_no_apsides(inc):
    ephemeris = classical(7000, 0, inc).ephemeris(100 * u.day, model=two_body())
    with pytest.warns(OrbitfWarning, match="circular"):
        assert len(ephemeris.find(Apsis())) == 0
    with pytest.warns(OrbitfWarning, match="never crosses"):
        assert len(ephemeris.find(Altitude((7000 - RADIUS) * u.km))) == 0
    with pytest.warns(OrbitfWarning, match="zero to within rounding"):
        assert len(ephemeris.find(Crossing(lambda t, r, v: sum(r * v)))) == 0


@pytest.mark.parametrize("tol", [None, 1e-11])
def test_the_circular_orbit_of_an_oblate_earth_has_no_apsides(tol):
    model = J2()
    oblateness = 1.5 * model._zonals[0] * (model.radius_km / 7000) ** 2
    speed = np.sqrt(model.mu_km3_s2 / 7000 * (1 + oblateness))
    orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, speed, 0] * KM_S)
    with pytest.warns(OrbitfWarning, match="circular"):
        assert len(orbit.ephemeris(100 * u.day, tol=tol).find(Apsis())) == 0


@pytest.mark.parametrize(("inc", "frame"), [(0, "GCRF"), (180, "GCRF"), (0, "EME2000")])
def test_an_equatorial_orbit_has_no_nodes(inc, frame):
    model = J2() if frame == "GCRF" else two_body()
    ephemeris = classical(8000, 0.1, inc, frame=frame).ephemeris(10 * u.day, model=model)
    with pytest.warns(OrbitfWarning, match="no nodes"):
        assert len(ephemeris.find(Node())) == 0


def test_a_very_small_eccentricity_and_inclination_still_count():
    orbit = classical(7000, 1e-11, 1e-9)
    table = orbit.ephemeris(1 * u.day, model=two_body()).find(Apsis(), Node())
    times, names = kepler_events(orbit, 0, 86400)
    assert table["event"].tolist() == names
    np.testing.assert_allclose(seconds(table), times, atol=0.5)


def test_a_hohmann_transfer_has_its_two_apsides():
    low, high = 7000.0, 42164.0
    a, speed = (low + high) / 2, lambda r, a: np.sqrt(MU * (2 / r - 1 / a))
    arrival = 1000 + period(a) / 2
    burns = [
        Impulse(1000 * u.s, [0, speed(low, a) - speed(low, low), 0] * KM_S, "RTN"),
        Impulse(arrival * u.s, [0, speed(high, high) - speed(high, a), 0] * KM_S, "RTN"),
    ]
    table = classical(low, 0).ephemeris(2 * u.day, model=two_body(), maneuvers=burns).find(Apsis())
    assert table["event"].tolist() == ["periapsis", "apoapsis"]
    np.testing.assert_allclose(seconds(table), [1000, arrival], rtol=0, atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_impulse_that_turns_a_climb_into_a_fall_is_an_apoapsis(sign):
    burn = Impulse(sign * 100 * u.s, [-0.5, 0, 0] * KM_S, "RTN")
    orbit = classical(9000, 0.05, nu=90)
    ephemeris = orbit.ephemeris(sign * 300 * u.s, model=two_body(), maneuvers=[burn])
    table = ephemeris.find(Apsis())
    # Undoing the burn adds to the climb, so going backwards it never turns.
    assert list(zip(table["event"], seconds(table), strict=True)) == [("apoapsis", 100)][: sign + 1]


def test_a_node_at_an_impulse_counts_once():
    burn = Impulse(period(8000) * u.s, [0, 0, 1] * KM_S, "RTN")
    orbit = classical(8000, 0.1, argp=0, nu=0)
    table = orbit.ephemeris(1.2 * period(8000) * u.s, model=two_body(), maneuvers=[burn]).find(
        Node()
    )
    np.testing.assert_allclose(seconds(table) / period(8000), [0, 0.5, 1], rtol=0, atol=1e-12)


def test_the_part_before_an_impact_can_be_searched():
    with pytest.raises(ImpactError) as impact:
        Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 7, 0] * KM_S).ephemeris(1 * u.day)
    ephemeris = impact.value.ephemeris
    (event,) = ephemeris.find(Altitude(100 * u.km))
    assert event["event"] == "altitude descending" and event["t"] < impact.value.t
    assert event["distance"].value == pytest.approx(RADIUS + 100, abs=1e-8)


def test_geodetic_altitude_agrees_with_astropy(leo):
    from astropy.coordinates import EarthLocation

    table = leo.find(Altitude(430 * u.km, geodetic=True))
    r, _ = leo.rv(table["time"], "ITRF")
    assert len(table) >= 6
    np.testing.assert_allclose(EarthLocation.from_geocentric(*r.T).height, 430 * u.km, rtol=1e-10)


def test_nodes_of_the_true_equator(leo):
    table = leo.find(Node(frame="TOD"))
    assert np.abs(leo.rv(table["t"], "TOD")[0][:, 2]).max() < 1e-8 * u.km
    assert np.abs(leo.rv(table["t"], "GCRF")[0][:, 2]).min() > 1 * u.km


def test_an_eclipse_has_four_edges_in_order(leo):
    names = leo.find(Eclipse())["event"].tolist()
    first = names.index("penumbra entry")
    assert names[first : first + 4] == [
        "penumbra entry",
        "umbra entry",
        "umbra exit",
        "penumbra exit",
    ]
    assert leo.find(Eclipse("umbra"))["event"].tolist() == [n for n in names if n[0] == "u"]


def test_a_geostationary_eclipse_season_has_no_hole():
    orbit = classical(42164.17, 0, 0)
    table = orbit.ephemeris(30 * u.day, -30 * u.day, two_body()).find(Eclipse("umbra"))
    entries, exits = seconds(table)[::2], seconds(table)[1::2]
    np.testing.assert_allclose(np.diff(entries), 86400, atol=900)
    # The umbra's half-angle, 8.70 - 0.27 deg, is swept at the Sun's rate of 15 deg an hour.
    assert (exits - entries).max() == pytest.approx(2 * 8.434 / 15 * 3600, abs=3)
    assert 42 <= len(entries) <= 44


@pytest.mark.parametrize(
    "function",
    [
        lambda t, r, v: r[2],
        lambda t, r, v: r[2] * u.km,
        lambda t, r, v: r[2] / np.linalg.norm(r) if t >= 0 else 0.0,
        lambda t, r, v: r[2] + np.linalg.norm(r) - np.sqrt(sum(r * r)),  # wrong on arrays
        lambda t, r, v: r @ [0, 0, 1],
    ],
)
def test_a_function_of_ones_own(leo, function):
    table, nodes = leo.find(Crossing(function, name="north")), leo.find(Node())
    np.testing.assert_allclose(seconds(table), seconds(nodes), rtol=0, atol=1e-8)
    assert ((table["event"] == "north rising") == (nodes["event"] == "ascending node")).all()


def test_a_step_finds_a_brief_spike(leo):
    def spike(t, r, v):
        return 2 * np.exp(-((t - 5000.0) ** 2)) - 1

    table = leo.find(Crossing(spike, step=1 * u.s))
    assert table["event"].tolist() == ["spike rising", "spike falling"]
    np.testing.assert_allclose(seconds(table), 5000 + np.sqrt(np.log(2)) * np.array([-1, 1]))


def test_a_wrapped_angle_gets_a_warning(leo):
    with pytest.warns(OrbitfWarning, match="jumps across zero"):
        leo.find(Crossing(lambda t, r, v: np.arctan2(r[1], r[0]), frame="ITRF"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [], "Nothing to find"),
        (lambda: Apsis, "is a class"),
        (lambda: lambda t, r, v: r[2], r"Crossing\(function\)"),
        (lambda: Apsis("perigee"), "'periapsis' or 'apoapsis'"),
        (lambda: Altitude(400), "height"),
        (lambda: Altitude([400, 500] * u.km), "one value"),
        (lambda: Pass(120 * u.deg, 40 * u.deg), "latitude first"),
        (lambda: Pass(40 * u.deg, 0 * u.deg, 650 * u.km), "not on the Earth"),
        (lambda: Crossing(lambda t, r, v: r[2] > 0), "changes sign"),
        (lambda: Crossing(lambda t, r, v: r), "one real number"),
        (lambda: Crossing(lambda t, r, v: r[:, 2]), r"r\[0\] is x"),
        (lambda: Crossing(lambda t, r, v: np.where(t > 99, np.nan, 1)), "must be finite"),
        (lambda: Crossing(lambda t, r, v: t, step=1 * u.ns), "limit"),
    ],
)
def test_bad_events_are_refused(leo, make, message):
    with pytest.raises(InputError, match=message):
        leo.find(make())


def test_a_frame_is_refused_about_another_body():
    moon = TwoBody(mu=4902.8 * u.km**3 / u.s**2, radius=1737.4 * u.km)
    orbit = Orbit.from_vectors([1900, 0, 0] * u.km, [0, 1, 1.3] * KM_S, center="MOON")
    ephemeris = orbit.ephemeris(3 * u.h, model=moon)
    assert ephemeris.find(Altitude(200 * u.km))["distance"][0].value == pytest.approx(1937.4)
    for event in (Node(frame="ITRF"), Node(frame="IAU_MARS")):
        with pytest.raises(InputError, match="about MOON"):
            ephemeris.find(event)


def test_stale_earth_orientation_gets_one_warning():
    ephemeris = Orbit.from_vectors(
        [7000, 0, 0] * u.km, [0, 5, 6] * KM_S, Time("2060-01-01", scale="tt")
    ).ephemeris(3 * u.h)
    with pytest.warns(OrbitfWarning, match="IERS") as said:
        ephemeris.find(Pass(0 * u.deg, 0 * u.deg))
    assert len(said) == 1


@pytest.mark.parametrize(("a", "ecc"), [(6900, 0.001), (24400, 0.72), (42164, 0.0002)])
def test_a_long_search_finds_what_short_ones_do(a, ecc):
    """Only a long one takes the kernels for dense times and for ITRF."""
    ephemeris = classical(a, ecc, inc=15, raan=0).ephemeris(12 * u.day)
    events = Eclipse(), Pass(10 * u.deg, -70 * u.deg)
    whole = ephemeris.find(*events)
    parts = [ephemeris.between(day * u.day, (day + 2) * u.day) for day in range(0, 12, 2)]
    tables = [part.find(*events) for part in parts]
    assert len(whole) > 40
    assert whole["event"].tolist() == [name for table in tables for name in table["event"]]
    assert np.abs(seconds(whole) - np.concatenate([*map(seconds, tables)])).max() < 1e-7
