"""Random forces against the sensitivities to many short intervals, and uncertain masses."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import LEO, orbit_of

import orbitf
from orbitf import EarthModel, ExponentialDrag, FiniteBurn, Spacecraft

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
EPOCH, M2_KG = Time("2024-03-01"), u.m**2 / u.kg
DRAG = ExponentialDrag(0.02 * M2_KG)
ORBIT = orbit_of(LEO, epoch=EPOCH)


def sigmas(covariance):
    return np.sqrt(np.abs(np.diag(covariance)))


def of_intervals(columns, step, sigma, correlation):
    times = step * np.arange(columns.shape[1])
    return columns @ (sigma**2 * np.exp(-np.abs(times[:, None] - times) / correlation)) @ columns.T


@pytest.mark.parametrize(("hours", "direction"), [(1, 1), (24, 1), (3, -1)])
def test_noise_on_the_drag(hours, direction, tmp_path):
    span, step = direction * 8 * u.h, 240.0
    edges = EPOCH + np.sort(direction * np.arange(1, 120)) * step * u.s
    pieces = ORBIT.ephemeris(
        span, model=EarthModel(2, 0, drag=DRAG.in_intervals(edges)), partials=True
    )
    columns = 0.02 * pieces.partials_km(np.array([span.to_value(u.s)]), "RTN")[0, :, 6:]
    truth = sigmas(of_intervals(columns, step, 0.15, hours * 3600))

    model, noisy = EarthModel(2, 0, drag=DRAG), ORBIT.with_process_noise(0.15, hours * u.h)
    whole = noisy.ephemeris(span, span * 0.9, model)  # which does not hold the way there
    whole.save(tmp_path / "a.orbitf")
    orbitf.write_orbit(noisy.propagate(0.37 * span, model), tmp_path / "cut.opm")
    (cut,) = orbitf.read_orbits(tmp_path / "cut.opm")
    for found in (
        orbitf.Ephemeris.load(tmp_path / "a.orbitf").covariance(span, "RTN"),
        cut.propagate(0.63 * span, model).covariance_in("RTN"),
    ):
        assert sigmas(found) == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("axis", range(3))
def test_noise_on_an_acceleration(axis):
    push, step = 1e-7 * np.eye(3)[axis] * u.m / u.s**2, 120.0
    kick = orbitf.Impulse(6000 * u.s, [50, 80, 200] * u.m / u.s, "RTN")
    burns = [FiniteBurn(k * step * u.s, step * u.s, push, "RTN") for k in range(100)]
    orbit, end = orbit_of([6778, 0, 0, 0, 5.3, 6.5], maneuvers=[kick]), np.array([12e3])
    pieces = orbit.ephemeris(end[0] * u.s, maneuvers=[*burns, kick], partials=True)
    columns = np.delete(pieces.partials_km(end)[0, :, 6:], 50, axis=1)
    noisy = orbit.with_process_noise(acceleration=push, acceleration_time=1 * u.h)
    found = noisy.propagate(1 * u.h).ephemeris(8400 * u.s).covariance(8400 * u.s)
    assert sigmas(found) == pytest.approx(sigmas(of_intervals(columns, step, 1, 3600)), rel=0.01)


def test_white_noise_gives_a_random_walk_of_the_velocity():
    far = orbit_of([4e5, 0, 0, 0, 1, 0])
    noisy = far.with_process_noise(acceleration=1 * u.mm / u.s**2, acceleration_time=0.01 * u.s)
    found = sigmas(noisy.propagate(1 * u.h, orbitf.TwoBody()).covariance)
    density = 2 * 0.01 * 1e-12
    expected = np.sqrt(density * np.repeat([3600**3 / 3, 3600], 3))
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_prediction_through_the_air_says_that_it_has_no_noise(recwarn):
    model, orbit = EarthModel(2, 0, drag=DRAG), ORBIT.with_covariance(1e-12 * np.eye(6))
    with pytest.warns(orbitf.ModelWarning, match="no process noise"):
        orbit.propagate(1 * u.day, model)
    noisy = orbit.with_process_noise(0.15).with_covariance(1e-10 * np.eye(6))
    noisy.propagate(1 * u.day, model)
    assert [w for w in recwarn if "process noise" in str(w.message)] == []
    with pytest.raises(orbitf.InputError, match="not negative"):
        orbit.with_process_noise(-0.1)


@pytest.mark.parametrize("cut", [300, 900, 1500, 2500, 4000])
@pytest.mark.parametrize("own", [True, False])
def test_the_mass_that_an_uncertain_burn_leaves_is_uncertain(cut, own):
    thrust = {"thrust": [100, 0, 0] * u.N, "isp": 200 * u.s, "axes": "TNW"}
    burns = [FiniteBurn(t * u.s, 600 * u.s, **thrust) for t in (600, 2200)]
    model, orbit = EarthModel(2, 0, drag=DRAG), ORBIT.replace(spacecraft=Spacecraft(500 * u.kg))

    def end(size=1.0, mass=500.0):
        first = FiniteBurn(600 * u.s, 600 * u.s, **thrust | {"thrust": size * thrust["thrust"]})
        craft = Spacecraft(mass * u.kg, reference_mass=500 * u.kg)
        return (
            orbit.replace(spacecraft=craft)
            .propagate(2 * u.h, model, maneuvers=[first, burns[1]])
            .state_km
        )

    by_size, by_mass = (end(1 + 1e-4) - end(1 - 1e-4)) / 2, (end(mass=500.1) - end(mass=499.9)) / 2
    orbit = orbit.with_covariance(
        np.zeros((6, 6)), None, {"maneuver[0]": 1e-4, "spacecraft_mass": 0.1}
    )
    orbit = orbit.replace(maneuvers=burns if own else ())
    middle = orbit.propagate(cut * u.s, model, maneuvers=None if own else burns)
    later = middle.propagate(2 * u.h - cut * u.s, model)
    assert sigmas(later.covariance) == pytest.approx(np.hypot(by_size, by_mass), rel=1e-5)
    if own:
        back = later.propagate(-2 * u.h, model)
        assert sigmas(back.covariance)[:3].max() < 1e-4 * sigmas(later.covariance)[:3].max()
