"""Events start and end manoeuvres and runs, and the partials follow their times."""

import io

import astropy.units as u
import numpy as np
import pytest
from orbit_support import MU, orbit_of, state_of
from release_record import TLE

import orbitf
from orbitf import FiniteBurn, Impulse, InputError, Orbit, Spacecraft, Trigger, TwoBody
from orbitf.events import Altitude, Apsis, Crossing, Eclipse, Node

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
M_S, M2_KG = u.m / u.s, u.m**2 / u.kg
ELLIPSE = Orbit.from_classical(9000 * u.km, 0.2, *[50, 10, 20, 0] * u.deg)
PERIOD = ELLIPSE.period.value


def seconds_to(later, orbit=ELLIPSE):
    return (later.epoch - orbit.epoch).to_value(u.s)


@pytest.mark.parametrize(
    ("when", "periods", "delay"),
    [
        (Apsis("apoapsis"), 0.5, 0),
        (Apsis("periapsis"), 1, 0),  # the one that it is at does not count
        (Trigger(Apsis(), 5), 2.5, 0),
        (Trigger(Apsis(), 400, name="apoapsis"), 399.5, 0),
        (Trigger(Apsis("apoapsis"), 2, -3 * u.min), 1.5, -180),
    ],
)
def test_a_run_ends_at_keplers_time(when, periods, delay):
    expected = pytest.approx(periods * PERIOD + delay, abs=1e-6)
    assert seconds_to(ELLIPSE.propagate(when, TwoBody())) == expected
    assert ELLIPSE.ephemeris(50 * u.day, model=TwoBody(), until=when).span_s[1] == expected


def test_until_goes_backwards_and_warns_if_the_stop_comes_first():
    back = ELLIPSE.ephemeris(-1 * u.day, model=TwoBody(), until=Trigger(Apsis("apoapsis"), 3))
    assert back.span_s == pytest.approx((-2.5 * PERIOD, 0), abs=1e-6)
    with pytest.warns(orbitf.RunWarning, match="Altitude.*never comes"):
        assert ELLIPSE.ephemeris(1 * u.day, until=Altitude(120 * u.km)).span_s == (0, 86400)


def test_a_hohmann_transfer_at_its_own_apsides():
    low, high = 7200.0, 30000.0
    speeds = [np.sqrt(MU * (2 / r - 1 / a)) for r, a in ((low, 9000), (low, 18600), (high, 18600))]
    burns = [
        Impulse(Apsis("periapsis"), [speeds[1] - speeds[0], 0, 0] * u.km / u.s, "VNB"),
        Impulse(Apsis("apoapsis"), [np.sqrt(MU / high) - speeds[2], 0, 0] * u.km / u.s, "VNB"),
    ]
    ephemeris = ELLIPSE.replace(maneuvers=burns).ephemeris(1 * u.day, model=TwoBody())
    times = [PERIOD, PERIOD + np.pi * np.sqrt(18600**3 / MU)]
    for found in (ephemeris.maneuvers, ephemeris.orbit.maneuvers):
        assert [burn.when.value for burn in found] == pytest.approx(times, abs=1e-6)
    end = ephemeris.orbit_at(1 * u.day)
    assert [end.periapsis.value, end.apoapsis.value] == pytest.approx([high, high], abs=1e-6)
    cut = ELLIPSE.propagate(10 * u.min, TwoBody(), maneuvers=burns)  # before either event
    assert state_of(cut.propagate(end.epoch, TwoBody())) == pytest.approx(state_of(end), abs=1e-7)


def test_vnb_is_velocity_normal_and_their_product(tmp_path):
    orbit = ELLIPSE.propagate(17 * u.min).replace(spacecraft=Spacecraft(90 * u.kg))
    along, normal = orbit.v.value, np.cross(orbit.r.value, orbit.v.value)
    axes = np.array([x / np.linalg.norm(x) for x in (along, normal, np.cross(along, normal))])
    orbit = orbit.replace(maneuvers=[Impulse(0 * u.s, [1, 2, 3] * M_S, "VNB")])
    orbitf.write_orbit(orbit, tmp_path / "a.opm")
    for each in (orbit, *orbitf.read_orbits(tmp_path / "a.opm")):
        change = (each.propagate(0 * u.s).v - orbit.v).to_value(M_S)
        assert change == pytest.approx([1, 2, 3] @ axes, abs=1e-9)


def test_a_burn_is_centred_on_its_event_or_ended_by_one():
    push = [0.05, 0, 0] * M_S / u.s
    reached = Crossing(
        lambda t, r, v: 1 / (2 / np.linalg.norm(r, axis=-1) - (v * v).sum(-1) / MU) - 9500
    )
    burns = [
        FiniteBurn(Apsis("apoapsis"), 200 * u.s, push, "TNW", centered=True),
        FiniteBurn(Trigger(Node("ascending"), delay=1 * u.min), reached, push, "TNW"),
    ]
    ephemeris = ELLIPSE.ephemeris(1 * u.day, model=TwoBody(), maneuvers=burns)
    first, second = ephemeris.maneuvers
    assert first.when.value == pytest.approx(PERIOD / 2 - 100, abs=1e-6)
    assert ephemeris.rv(second.when - 1 * u.min)[0][2].value == pytest.approx(0, abs=1e-7)
    assert ephemeris.orbit_at(1 * u.day).a.value == pytest.approx(9500, abs=1e-7)


def test_an_event_that_never_comes_is_named():
    never = Trigger(Altitude(9e4 * u.km), within=2 * u.day)
    with pytest.raises(InputError, match=r"Altitude.*never comes.*172800"):
        ELLIPSE.propagate(never)
    with pytest.raises(InputError, match=r"Altitude.*never comes"):
        ELLIPSE.ephemeris(1 * u.h, maneuvers=[Impulse(never, [1, 0, 0] * M_S)])
    with pytest.raises(InputError, match="no such name, only: periapsis, apoapsis"):
        ELLIPSE.propagate(Trigger(Apsis(), name="rise", within=1 * u.h))
    falling = orbit_of([6778, 0, 0, 0, 6, 0])
    with pytest.raises(orbitf.ImpactError):
        falling.propagate(1 * u.day, maneuvers=[Impulse(never, [1, 0, 0] * M_S)])
    with pytest.raises(orbitf.ImpactError):
        falling.propagate(never)
    with pytest.raises(InputError, match="no time until a run finds it"):
        Impulse(Apsis(), [1, 0, 0] * M_S).describe(ELLIPSE.jd_tt)


def engine(when, duration, **more):
    return FiniteBurn(when, duration, axes="RTN", thrust=[20, 60, 30] * u.N, isp=80 * u.s, **more)


PLANS = {
    "impulses": [
        Impulse(Node("descending"), [30, 50, 80] * M_S, "RTN", isp=100 * u.s),
        Impulse(Trigger(Apsis("apoapsis"), delay=-2 * u.min), [40, 5, -9] * M_S, "TNW"),
    ],
    "centred": [engine(Apsis("apoapsis"), 300 * u.s, centered=True), engine(Node(), 100 * u.s)],
    "ended": [
        engine(Trigger(Eclipse("umbra"), delay=20 * u.s), Node()),
        engine(Trigger(Apsis(), 2), 200 * u.s),
    ],
}
AIR = orbitf.EarthModel(4, 4, drag=orbitf.ExponentialDrag(0.05 * M2_KG))


def flown(state, plan, model, **options):
    orbit = orbit_of(state, spacecraft=Spacecraft(5000 * u.kg), maneuvers=plan)
    return orbit.ephemeris(5 * u.h, model=model, **options)


@pytest.mark.parametrize("model", [orbitf.J2(), AIR], ids=["J2", "air"])
@pytest.mark.parametrize("plan", PLANS)
def test_partials_follow_the_events(plan, model, tmp_path):
    state, steps = np.array([6778.0, 100, 200, -0.2, 5.0, 6.1]), [1e-3] * 3 + [1e-6] * 3
    ends = [
        [
            flown(state + s * step, PLANS[plan], model).states_km(np.array([18e3]))[0]
            for s in (1, -1)
        ]
        for step in np.diag(steps)
    ]
    truth = np.transpose(
        [(more - less) / (2 * h) for (more, less), h in zip(ends, steps, strict=True)]
    )
    flown(state, PLANS[plan], model, partials=True).save(tmp_path / "a.orbitf")
    found = orbitf.Ephemeris.load(tmp_path / "a.orbitf").stm(5 * u.h)
    for rows in (slice(3), slice(3, 6)):
        miss = np.linalg.norm((found - truth)[rows], axis=0) / np.linalg.norm(truth[rows], axis=0)
        assert miss.max() < 1e-6


@pytest.mark.parametrize("plan", PLANS)
def test_a_covariance_follows_the_events_through_any_cut(plan):
    start = np.diag([1e-4, 2e-4, 1e-4, 1e-10, 1e-10, 3e-10])
    orbit = orbit_of([6778.0, 100, 200, -0.2, 5.0, 6.1], spacecraft=Spacecraft(5000 * u.kg))
    orbit = orbit.replace(maneuvers=PLANS[plan]).with_covariance(start)
    whole = orbit.ephemeris(5 * u.h, model=AIR)
    expected = whole.stm(5 * u.h) @ start @ whole.stm(5 * u.h).T
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    first = whole.maneuvers[0]
    length = getattr(first, "duration", 0 * u.s)
    for cut in (first.when - 1 * u.min, *(first.when + k * length for k in (0, 0.4, 1, 1.5))):
        later = orbit.propagate(cut, AIR).propagate(5 * u.h - cut, AIR)
        assert np.abs((later.covariance - expected) / scale).max() < 1e-5, cut


def test_sgp4_stops_at_events_too():
    (orbit,) = orbitf.read_orbits(io.StringIO(TLE))
    node = orbit.propagate(Trigger(Node("ascending"), 2), orbitf.SGP4())
    assert node.r[2].value == pytest.approx(0, abs=1e-5) and node.v[2] > 0


def test_each_object_of_a_catalogue_burns_at_its_own_event(tmp_path):
    kick, never = [5, 0, 0] * M_S, Trigger(Altitude(9e4 * u.km), within=1 * u.h)
    plans = [[Impulse(when, kick, "TNW")] for when in (Apsis("apoapsis"), never, Node())]
    fleet = [ELLIPSE.replace(maneuvers=plan) for plan in plans]
    result = orbitf.propagate_many(fleet, 3 * u.h)
    assert list(result.failures) == [1] and "never comes" in str(result.failures[1])
    for n in (0, 2):
        assert result.r[n].value == pytest.approx(fleet[n].propagate(3 * u.h).r.value, abs=1e-8)
    assert list(orbitf.write_catalogue(fleet, tmp_path / "a.parquet", [3] * u.h)) == [1]
