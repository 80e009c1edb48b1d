"""Each test runs for boinor and for poliastro, whichever is installed."""

import pickle
import warnings
from importlib import import_module
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import orbitf
from orbitf.poliastro import (
    TaylorFourierPropagator,
    TaylorFourierSampling,
    from_poliastro,
    model_of,
    to_poliastro,
)

KM_S = u.km / u.s
EPOCH = Time("2022-06-01T12:00:00", scale="utc")
R, V = [-2384.46, 5729.01, 3050.46] * u.km, [-7.36138, -2.98997, 1.64354] * KM_S


@pytest.fixture(scope="module", params=["boinor", "poliastro"])
def host(request):
    # Their functions run as plain Python: compiling them would take most of a minute.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        return parts_of(request.param)


def parts_of(name):
    pytest.importorskip(name)
    return SimpleNamespace(
        name=name,
        bodies=import_module(f"{name}.bodies"),
        Planes=import_module(f"{name}.frames").Planes,
        Orbit=import_module(f"{name}.twobody").Orbit,
        propagation=import_module(f"{name}.twobody.propagation"),
        EpochsArray=import_module(f"{name}.twobody.sampling").EpochsArray,
        two_body=import_module(f"{name}.core.propagation").func_twobody,
        oblateness=import_module(f"{name}.core.perturbations").J2_perturbation,
    )


@pytest.fixture
def leo(host):
    return host.Orbit.from_vectors(host.bodies.Earth, R, V, EPOCH)


def cowell(host, body):
    j2, radius = body.J2.value, body.R.to_value(u.km)

    def f(t, state, k):
        return host.two_body(t, state, k) + np.r_[0, 0, 0, host.oblateness(t, state, k, j2, radius)]

    return host.propagation.CowellPropagator(rtol=1e-13, f=f)


def apart(a, b):
    return (np.linalg.norm(a - b, axis=-1) / np.linalg.norm(b, axis=-1)).to_value(u.one).max()


@pytest.mark.parametrize("tof", [5 * u.h, -3 * u.h, EPOCH + 100 * u.min])
@pytest.mark.parametrize("speed", [1, 1.3, 1.6])
def test_changing_only_the_method_gives_cowells_j2(host, tof, speed):
    orbit = host.Orbit.from_vectors(host.bodies.Earth, R, speed * V, EPOCH)
    ours = orbit.propagate(tof, method=TaylorFourierPropagator())
    theirs = orbit.propagate(tof, method=cowell(host, orbit.attractor))
    assert type(ours) is host.Orbit and ours.epoch == theirs.epoch and ours.plane is orbit.plane
    assert apart(ours.r, theirs.r) < 3e-11 and apart(ours.v, theirs.v) < 3e-11


def test_the_kind_answers_to_their_flags(host):
    for flag in host.propagation.PropagatorKind:
        assert TaylorFourierPropagator.kind & flag is flag
        assert flag & pickle.loads(pickle.dumps(TaylorFourierPropagator())).kind is flag


def test_a_state_of_classical_elements(host):
    elements = (9000 * u.km, 0.2 * u.one, *([30, 40, 50, 60] * u.deg))
    orbit = host.Orbit.from_classical(host.bodies.Earth, *elements, EPOCH)
    theirs = orbit.propagate(3 * u.h, method=cowell(host, orbit.attractor))
    assert apart(orbit.propagate(3 * u.h, method=TaylorFourierPropagator()).r, theirs.r) < 3e-11


def test_unsorted_negative_and_repeated_times(host, leo):
    method, tofs = TaylorFourierPropagator(), [600, -60, 600, 0, -9000] * u.s
    state = import_module(f"{host.name}.twobody.states").RVState(leo.attractor, (R, V), leo.plane)
    singly = [leo.propagate(tof, method=method) for tof in tofs]
    r, v = method.propagate_many(state, tofs)
    assert apart(r, u.Quantity([orbit.r for orbit in singly])) < 1e-14
    assert apart(v, u.Quantity([orbit.v for orbit in singly])) < 1e-14
    assert method.propagate_many(state, [] * u.s)[0].shape == (0, 3)
    for strategy in (host.EpochsArray(EPOCH + tofs, method), TaylorFourierSampling(EPOCH + tofs)):
        assert apart(leo.to_ephem(strategy).rv()[0], r) < 1e-13


def test_in_the_ecliptic_j2_still_acts_about_the_earths_pole(host, leo):
    ecliptic = leo.change_plane(host.Planes.EARTH_ECLIPTIC)
    # Their change of plane differentiates numerically, so start both from the result.
    equatorial = to_poliastro(from_poliastro(ecliptic), package=host.name)
    assert apart(equatorial.r, R) < 1e-12 and apart(equatorial.v, V) < 1e-7
    later = ecliptic.propagate(5 * u.h, method=TaylorFourierPropagator())
    theirs = equatorial.propagate(5 * u.h, method=cowell(host, leo.attractor))
    assert later.plane is host.Planes.EARTH_ECLIPTIC
    assert apart(later.r, theirs.change_plane(later.plane).r) < 3e-11


def test_the_suns_ecliptic(host):
    r, v = [1.2e8, -7e7, 3e7] * u.km, [14, 24, 2] * KM_S
    orbit = host.Orbit.from_vectors(host.bodies.Sun, r, v, EPOCH, host.Planes.EARTH_ECLIPTIC)
    assert apart(from_poliastro(orbit).r, orbit.change_plane(host.Planes.EARTH_EQUATOR).r) < 1e-12
    with warnings.catch_warnings():
        warnings.simplefilter("error", orbitf.OrbitfWarning)
        later = orbit.propagate(400 * u.day, method=TaylorFourierPropagator())
    assert apart(later.r, orbit.propagate(400 * u.day).r) < 1e-9


def test_other_attractors_have_their_own_constants(host):
    mars = host.Orbit.from_vectors(host.bodies.Mars, [4000, 0, 500] * u.km, [0, 2, 2.7] * KM_S)
    with pytest.warns(orbitf.OrbitfWarning, match="equator of Mars"):
        later = mars.propagate(5 * u.h, method=TaylorFourierPropagator())
    assert apart(later.r, mars.propagate(5 * u.h, method=cowell(host, mars.attractor)).r) < 3e-11

    point = host.bodies.Body(None, 1000 * u.km**3 / u.s**2, "Speck")
    orbit = host.Orbit.from_vectors(point, [900, 0, 0] * u.km, [0, 1, 0.3] * KM_S)
    with pytest.warns(orbitf.OrbitfWarning, match="two-body"):
        later = orbit.propagate(5 * u.h, method=TaylorFourierPropagator())
    assert apart(later.r, orbit.propagate(5 * u.h).r) < 1e-12


@pytest.mark.parametrize("plane", ["EARTH_EQUATOR", "EARTH_ECLIPTIC", "BODY_FIXED"])
def test_orbits_convert_both_ways(host, plane):
    ours = orbitf.Orbit.from_vectors(R, V, EPOCH, "TEME")
    theirs = to_poliastro(ours, plane=host.Planes[plane])
    assert type(theirs) is host.Orbit and theirs.attractor is host.bodies.Earth
    back = from_poliastro(theirs)
    assert back.mu == host.bodies.Earth.k and abs((back.epoch - EPOCH).sec) < 1e-10
    assert apart(back.to_frame("TEME").r, R) < 1e-14 and apart(back.to_frame("TEME").v, V) < 1e-14


def test_a_converted_orbit_keeps_its_centre_and_elements(host):
    theirs = host.Orbit.from_vectors(host.bodies.Moon, [1900, 0, 0] * u.km, [0, 1, 1.3] * KM_S)
    ours = from_poliastro(theirs)
    assert ours.center == "MOON" and u.isclose(ours.period, theirs.period, rtol=1e-13)
    later = to_poliastro(ours.propagate(1 * u.h, model_of(theirs.attractor)), package=host.name)
    assert later.attractor is host.bodies.Moon
    assert apart(later.r, theirs.propagate(1 * u.h).r) < 1e-12
    with pytest.raises(orbitf.InputError, match="centred on MOON, not on Earth"):
        to_poliastro(ours, attractor=host.bodies.Earth)


def test_a_model_that_needs_the_date_goes_through_the_strategy(host, leo):
    model, epochs = orbitf.J2(pole="epoch"), EPOCH + [3, 1] * u.h
    for dated in (model, orbitf.EarthModel()):
        with pytest.raises(orbitf.InputError, match="depends on the date"):
            TaylorFourierPropagator(dated)
    r, _ = leo.to_ephem(TaylorFourierSampling(epochs, model)).rv()
    direct = orbitf.Orbit.from_vectors(R, V, EPOCH).propagate(3 * u.h, model)
    assert apart(r[0], direct.r) < 1e-13


def test_refusals(host, leo):
    fixed = host.Orbit.from_vectors(host.bodies.Earth, R, V, EPOCH, host.Planes.BODY_FIXED)
    with pytest.raises(orbitf.InputError, match="turns with Earth"):
        fixed.propagate(1 * u.h, method=TaylorFourierPropagator())
    falling = host.Orbit.from_vectors(host.bodies.Earth, R, V / 2)
    with pytest.raises(orbitf.ImpactError):
        falling.propagate(1 * u.h, method=TaylorFourierPropagator())
    with pytest.raises(orbitf.InputError, match="Expected an orbitf"):
        to_poliastro(leo)
    with pytest.raises(orbitf.InputError, match="Expected an Orbit of poliastro"):
        from_poliastro(from_poliastro(leo))
