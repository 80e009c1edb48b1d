"""The transition matrix and the sensitivities, against differences of runs and Kepler's motion."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import CASES, SEVEN, kepler, orbit_of

import orbitf
from orbitf import J2, EarthModel, Ephemeris, FiniteBurn, Impulse, InputError, Orbit, Zonal

EPOCH, M_S, M2_KG = Time("2020-03-18T05:00"), u.m / u.s, u.m**2 / u.kg
STEP = np.array([6, -4, 7, 0.005, 0.008, -0.006]) * 1e-3  # every column counts
SYMPLECTIC = np.kron([[0, 1], [-1, 0]], np.eye(3))
LAYERS = EarthModel(4, srp=1 * M2_KG, drag=orbitf.ExponentialDrag(0.01 * M2_KG))


def classical(a=6750, ecc=0.005, inc=51.6, **options):
    return Orbit.from_classical(a * u.km, ecc, *[inc, 10, 40, 25] * u.deg, EPOCH, **options)


def miss(ours, states_for):
    """Of ``ours``, from the fourth-order slope at 0: the worst of position and velocity."""
    truth = np.tensordot([1, -8, 8, -1], [states_for(k) for k in (-2, -1, 1, 2)], 1) / 12
    errors, sizes = (np.linalg.norm(x.reshape(-1, 2, 3), axis=2) for x in (ours - truth, truth))
    return (errors.max(axis=0) / sizes.max(axis=0)).max()


def states(orbit, model, times):
    return orbit.ephemeris(times[-1], model=model).states_km(times.to_value(u.s))


def check(orbit, model, times, bound, wider=1):
    """The matrix, and every sensitivity."""
    ephemeris, step = orbit.ephemeris(times[-1], model=model, partials=True), wider * STEP
    assert (ephemeris.states_km(times.to_value(u.s)) == states(orbit, model, times)).all()
    extras = {"spacecraft": orbit.spacecraft, "maneuvers": orbit.maneuvers}

    def moved(k):
        return states(orbit_of(orbit.state_km + k * step, epoch=EPOCH, **extras), model, times)

    assert miss(ephemeris.stm(times) @ step, moved) < bound
    assert ephemeris.partial_names[: len(model.parameters)] == tuple(model.parameters)
    for name, value in model.parameters.items():

        def changed(k, name=name, value=value):
            return states(orbit, model.with_parameters(**{name: value * (1 + k / 100)}), times)

        assert miss(ephemeris.sensitivity(times, name) * value / 100, changed) < 10 * bound, name
    for i, maneuver in enumerate(orbit.maneuvers):
        key = next(k for k in ("dv", "thrust", "acceleration") if vars(maneuver).get(k) is not None)

        def scaled(k, i=i, key=key):
            plan = list(orbit.maneuvers)
            plan[i] = replace(plan[i], **{key: getattr(plan[i], key) * (1 + k / 1000)})
            return states(orbit.replace(maneuvers=plan), model, times)

        assert miss(ephemeris.sensitivity(times, f"maneuver[{i}]") / 1000, scaled) < bound, i


@pytest.mark.parametrize("name", SEVEN)
@pytest.mark.parametrize(("model", "days"), [(J2(), 30), (Zonal.earth(4, "epoch"), -2)])
def test_zonal_fields(name, model, days):
    orbit, times = orbit_of(CASES[name]["state"], epoch=EPOCH), [0.01, 0.377, 1] * u.day * days
    check(orbit, model, times, 5e-9, wider=0.1 if days > 0 else 1)  # the differences err by 2e-9


@pytest.mark.parametrize(("a", "ecc"), [(7000, 0), (2e5, 0.96), (-2e4, 1.4)])
def test_against_keplers_motion(a, ecc):
    orbit = classical(a, ecc)
    matrix = orbit.ephemeris(1e5 * u.s, model=orbitf.TwoBody(), partials=True).stm(1e5 * u.s)
    assert miss(matrix @ STEP, lambda k: kepler(orbit.state_km + k * STEP, 1e5)) < 1e-9


@pytest.mark.parametrize(
    ("degree", "a", "ecc", "days"), [(2, 6750, 0.005, 3), (40, 6750, 0.02, -2), (6, 3e4, 0.75, 9)]
)
def test_the_kernel_for_windows_agrees_with_the_traced_formulas(degree, a, ecc, days, monkeypatch):
    """A force of zero makes the run take steps, whose pieces are made finer than the check."""
    monkeypatch.setattr("orbitf._propagation.partials.local_solutions._TOLERANCE", 1e-11)
    orbit, times = classical(a, ecc), [0.003, 0.61, 1] * u.day * days
    windows, steps = (
        orbit.ephemeris(times[-1], model=Zonal.earth(degree, forces=forces), partials=True)
        for forces in ([], [lambda t, r, v: 0 * r])
    )
    gaps = np.linalg.norm(windows.stm(times) - steps.stm(times), axis=(1, 2))
    assert (gaps < 1e-9 * np.linalg.norm(steps.stm(times), axis=(1, 2))).all()


@pytest.mark.parametrize("revolutions", [1e-12, 0.5, 1, 1 + 1e-13, 2, 40])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_span_of_whole_revolutions(revolutions, sign):
    model = orbitf.TwoBody()
    orbit = classical((model.mu_km3_s2 * (8192 / (2 * np.pi)) ** 2) ** (1 / 3), 0.1)
    span = sign * revolutions * 8192 * u.s
    own, longer = (orbit.ephemeris(s, model=model, partials=True) for s in (span, sign * 5 * u.day))
    expected = longer.stm(span)
    assert np.linalg.norm(own.stm(span) - expected) < 2e-11 * np.linalg.norm(expected)


@pytest.mark.filterwarnings("ignore:With M=8")
@pytest.mark.parametrize(("settings", "bound"), [({"tol": 1e-8}, 1e-8), ({"M": 8, "d": 4}, 1e-2)])
def test_a_coarse_path_still_has_partials(settings, bound):
    coarse, fine = (
        classical().ephemeris(9 * u.day, partials=True, **more).stm(9 * u.day)
        for more in (settings, {})
    )
    assert np.linalg.norm(coarse - fine) < bound * np.linalg.norm(fine)


def test_it_is_symplectic_on_both_sides_of_the_epoch():
    times = np.linspace(-1, 1, 60).reshape(3, 20) * u.day
    scale = np.repeat([1, 1e3], 3)  # velocities in km per radian
    matrices = classical().ephemeris(1 * u.day, -1 * u.day, partials=True).stm(times)
    assert matrices.shape == (3, 20, 6, 6)
    matrices *= np.outer(scale, 1 / scale)
    assert np.abs(matrices.swapaxes(-1, -2) @ SYMPLECTIC @ matrices - SYMPLECTIC).max() < 1e-8


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("model", [J2(pole="epoch"), LAYERS])
def test_manoeuvres_through_shadow_and_drag_layers(sign, model):
    engine = {"isp": 220 * u.s}
    maneuvers = [
        Impulse(sign * 20 * u.min, [3, 9, -5] * M_S, "RTN", **engine),
        FiniteBurn(sign * 1 * u.h, 10 * u.min, None, "TNW", thrust=[5, 1, 2] * u.N, **engine),
        Impulse(sign * 90 * u.min, [4, 2, 30] * M_S, "TNW"),
        FiniteBurn(sign * 2 * u.h, 5 * u.min, [1, 2, 3] * u.cm / u.s**2),
    ]
    orbit = classical(maneuvers=maneuvers[::sign], spacecraft=orbitf.Spacecraft(500 * u.kg))
    check(orbit, model, sign * np.array([0.5, 1.1, 3]) * u.h, 2e-7)


def test_a_sampled_density_and_tides():
    pytest.importorskip("pymsis")
    model = EarthModel(8, tides=True, drag=orbitf.MSISDrag(0.02 * M2_KG))
    check(classical(6650, 0.002, 97), model, [2, 9] * u.h, 3e-6, wider=50)


@dataclass(frozen=True)
class NorthernPush(orbitf.Force):
    """It jumps at a plane, which a parameter moves."""

    push: float = 1e-6
    level: float = 1000.0
    parameters = ("push", "level")

    def acceleration(self, at):
        return np.where(at.r[2] > at.parameters["level"], at.parameters["push"], 0.0) * at.v / 7


@pytest.mark.parametrize("force", [NorthernPush(), lambda t, r, v: -1e-7 * np.cos(t / 3000) * v])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_users_force(force, sign):
    check(classical(), J2(forces=[force]), sign * np.array([1, 4]) * u.h, 1e-8)


def test_an_open_orbit_with_the_sun_and_the_moon():
    check(classical(-2e4, 1.4), EarthModel(4, srp=1 * M2_KG), [1, 30] * u.h, 1e-7)


def test_it_is_in_the_frame_of_the_ephemeris():
    orbit, times = classical(frame="EME2000"), [5] * u.h

    def moved(k):
        other = orbit_of(orbit.state_km + k * STEP, epoch=EPOCH, frame="EME2000")
        return other.propagate(times[0]).state_km

    assert miss(orbit.ephemeris(times[0], partials=True).stm(times) @ STEP, moved) < 2e-9


def test_parts_and_distant_spans_agree_with_the_whole():
    orbit = classical(maneuvers=[Impulse(1 * u.day, [0, 1, 0] * M_S, "RTN")])
    whole = orbit.ephemeris(3 * u.day, partials=True)
    parts = list(orbit.ephemeris_parts(0.5 * u.day, 3 * u.day, partials=True))
    assert len(parts) > 1
    for part in parts:
        times = np.linspace(*part.span_s, 5) * u.s
        assert (part.stm(times) == whole.stm(times)).all()


@pytest.mark.parametrize("model", [J2(pole="epoch"), LAYERS])
def test_a_saved_file_gives_the_same_bits(model, tmp_path):
    orbit = classical(maneuvers=[Impulse(1 * u.h, [0, 1, 0] * M_S, "RTN")])
    orbit = orbit.with_covariance(np.diag(STEP**2), "TNW", {"maneuver[0]": 0.02})
    ephemeris = orbit.ephemeris(3 * u.day, -1 * u.h, model, partials=True)
    ephemeris.save(tmp_path / "a.orbitf")
    loaded, times = Ephemeris.load(tmp_path / "a.orbitf"), np.linspace(-3600, 3e4, 9)
    assert loaded.partial_names == ephemeris.partial_names
    assert (loaded.partials_km(times) == ephemeris.partials_km(times)).all()
    assert (loaded.covariances_km(times) == ephemeris.covariances_km(times)).all()


def test_refusals():
    orbit, hour = classical(), 1 * u.h
    with pytest.raises(InputError, match="partials=True"):
        orbit.ephemeris(hour).stm(hour)
    with pytest.raises(InputError, match="only by: srp"):
        orbit.ephemeris(hour, model=LAYERS, partials=["srp"]).sensitivity(hour, "drag")
    with pytest.raises(InputError, match="no parameter 'drag'"):
        orbit.ephemeris(hour, partials=["drag"])
    with pytest.raises(orbitf.SpanError):
        orbit.ephemeris(hour, partials=True).stm(2 * hour)
