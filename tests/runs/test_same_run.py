"""A cut, a reversal, a copy and a file change nothing, whatever features a run combines."""

import copy
import pickle
import subprocess
import sys
from dataclasses import dataclass

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import example, given, settings
from hypothesis import strategies as st

import orbitf
from orbitf import EarthModel, FiniteBurn, Impulse, Orbit, Spacecraft, Trigger
from orbitf.events import Node

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
EPOCH, END, M2_KG = Time("2024-03-01"), 12_000 * u.s, u.m**2 / u.kg
AIR = orbitf.ExponentialDrag(0.02 * M2_KG)
MODELS = {
    "J2": lambda: orbitf.J2(),
    "zonal, with drag": lambda: orbitf.Zonal.earth(4).with_forces(AIR),
    "Earth": lambda: EarthModel(4, 4, srp=0.02 * M2_KG, drag=AIR),
    "precise": lambda: EarthModel.precise(degree=6, tides="solid", drag=AIR),
    "Moon": lambda: orbitf.BodyModel("MOON", degree=8, srp=0.02 * M2_KG),
}


@dataclass(frozen=True)
class Vent(orbitf.Force):
    """A push that opens for a minute, by a clock that is tied to a date."""

    vent: float = 1e-7
    parameters = (orbitf.Parameter("vent", per_mass=True),)

    def inputs(self, environment):
        return {"t": environment.seconds_since(EPOCH)}

    def acceleration(self, at):
        pulse = np.exp(-(((at.inputs["t"][0] - 7000) / 30) ** 2))
        return at.parameters["vent"] * pulse * at.v / np.linalg.norm(at.v)


def maneuver(kind, seconds):
    when, push = EPOCH + seconds * u.s, np.array([0.6, 0.3, -0.5])
    return {
        "impulse": Impulse(when, 5 * push * u.m / u.s, "RTN"),
        "spending": Impulse(seconds * u.s, 9 * push * u.m / u.s, "VNB", isp=60 * u.s),
        "burn": FiniteBurn(when, 400 * u.s, 0.01 * push * u.m / u.s**2, "TNW"),
        "thrust": FiniteBurn(when, 500 * u.s, axes="TNW", thrust=9 * push * u.N, isp=60 * u.s),
        "at an event": Impulse(Trigger(Node(), delay=30 * u.s), 5 * push * u.m / u.s, "TNW"),
    }[kind]


def run_of(name, kinds, vents, noise):
    model = MODELS[name]().with_forces(*[Vent()] * vents)
    angles = [52, 10, 20, 30] * u.deg
    orbit = Orbit.from_classical(
        model.radius + 500 * u.km, 0.01, *angles, EPOCH, center=model.body.name
    )
    plan = [maneuver(kind, 900 + 7000 * n) for n, kind in enumerate(kinds)]
    sigmas = {name: 0.1 * value for name, value in model.parameters.items()}
    sigmas |= {f"maneuver[{n}]": 1e-3 for n in range(len(plan))}
    orbit = orbit.replace(spacecraft=Spacecraft(300 * u.kg), maneuvers=plan, model=model)
    orbit = orbit.with_covariance(np.diag([1e-4] * 3 + [1e-10] * 3), "RTN", sigmas)
    drag = 0.2 * ("drag" in model.parameters)
    return orbit.with_process_noise(drag, acceleration=1e-6 * u.m / u.s**2) if noise else orbit


def assert_same(found, expected, covariance=True):
    assert found.gcrf_km[:3] == pytest.approx(expected.gcrf_km[:3], abs=2e-7, rel=0)
    assert (found.center, found.mass_kg) == (expected.center, pytest.approx(expected.mass_kg))
    if covariance:
        scale = np.sqrt(np.outer(*[np.diag(expected.covariance)] * 2))
        assert np.abs((found.covariance - expected.covariance) / scale).max() < 1e-4


KINDS = st.sampled_from(["impulse", "spending", "burn", "thrust", "at an event"])


@settings(max_examples=10)
@given(
    st.sampled_from(list(MODELS)),
    st.lists(KINDS, max_size=2),
    st.booleans(),
    st.booleans(),
    st.floats(0.01, 0.99),
)
@example("Earth", ["thrust", "thrust"], True, True, 0.1)
@example("Moon", ["spending", "at an event"], True, False, 0.583)
@example("precise", ["at an event", "burn"], False, True, 0.67)
def test_every_route_gives_the_whole_run(tmp_path_factory, name, kinds, vents, noise, share):
    folder, orbit = tmp_path_factory.mktemp("run"), run_of(name, kinds, vents, noise)
    whole, cut = orbit.ephemeris(END), share * END
    expected, date = whole.orbit_at(END), EPOCH + END
    whole.save(folder / "a.orbitf")
    orbitf.write_orbit(orbit.propagate(cut), folder / "a.opm")
    middles = [
        orbit.propagate(cut),
        copy.deepcopy(whole).orbit_at(cut),
        pickle.loads(pickle.dumps(whole)).orbit_at(cut),
        pickle.loads(pickle.dumps(orbit)).propagate(cut),
        orbitf.Ephemeris.load(folder / "a.orbitf").orbit_at(cut),
        *orbitf.read_orbits(folder / "a.opm"),
    ]
    for middle in middles:
        assert_same(middle.propagate(date), expected)
    *_, last = orbit.ephemeris_parts(END)
    assert_same(last.orbit_at(END), expected)
    assert_same(expected.propagate(EPOCH), orbit, covariance=not noise)  # noise only ever adds


def test_many_digits_survive_a_copy_without_gmpy():
    program = """
import sys; sys.modules["gmpy2"] = None
import copy, pickle, astropy.units as u, orbitf
orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
made = orbit.ephemeris(20 * u.s, dps=22)
for other in (copy.deepcopy(made), pickle.loads(pickle.dumps(made))):
    assert other.state_mp(15) == made.state_mp(15)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
