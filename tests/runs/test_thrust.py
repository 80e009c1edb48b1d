"""Thrust in newtons with a falling mass, against SciPy with the mass as a seventh variable."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import LEO, MU, orbit_of, state_of
from output_support import LEO as LEO_FLAGS
from output_support import run_propagate
from scipy.integrate import solve_ivp

import orbitf
from orbitf import FiniteBurn, Impulse, InputError, OrbitfWarning, Spacecraft, TwoBody
from orbitf._models.force import Parameter

EPOCH = Time("2024-03-01")
G0, MASS, ISP, THRUST = 9.80665, 500.0, 220.0, 400.0
SPENT = THRUST / (ISP * G0) * 600
BURN = FiniteBurn(100 * u.s, 600 * u.s, axes="TNW", thrust=[THRUST, 0, 0] * u.N, isp=ISP * u.s)
OPM = f"""CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2024-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = TUG
OBJECT_ID = 2024-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2024-03-01T00:00:00
X = 6778.137
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 4.7635
Z_DOT = 6.01
MASS = {MASS}
MAN_EPOCH_IGNITION = 2024-03-01T00:01:40
MAN_DURATION = 600
MAN_DELTA_MASS = {-SPENT!r}
MAN_REF_FRAME = TNW
MAN_DV_1 = {ISP * G0 / 1000 * float(np.log(MASS / (MASS - SPENT)))!r}
MAN_DV_2 = 0
MAN_DV_3 = 0
"""


def tug(*maneuvers):
    return orbit_of(LEO, epoch=EPOCH, spacecraft=Spacecraft(MASS * u.kg), maneuvers=maneuvers)


def integrated(other=lambda r, v, mass: 0):
    """The state and the mass after 2,000 s."""

    def rates(_, y, thrust):
        r, v, mass = y[:3], y[3:6], y[6]
        push = thrust / (1000 * mass) * v / np.linalg.norm(v) + other(r, v, mass)
        return [*v, *(push - MU * r / np.linalg.norm(r) ** 3), -thrust / (ISP * G0)]

    y = [*LEO, MASS]
    for span, thrust in (((0, 100), 0), ((100, 700), THRUST), ((700, 2000), 0)):
        y = solve_ivp(rates, span, y, "DOP853", rtol=3e-14, atol=1e-14, args=(thrust,)).y[:, -1]
    return y


@pytest.fixture(scope="module")
def truth():
    return integrated()


def test_a_constant_thrust_there_and_back(truth):
    later = tug(BURN).propagate(2000 * u.s, TwoBody())
    assert [*state_of(later), later.mass_kg] == pytest.approx(truth, abs=1e-8)
    back = later.propagate(-2000 * u.s, TwoBody())
    assert [*state_of(back), back.mass_kg] == pytest.approx([*LEO, MASS], abs=1e-9)


def test_an_area_over_mass_grows_as_the_mass_falls():
    class Friction(orbitf.Force):
        parameters = (Parameter("drag", per_mass=True),)
        drag = 0.01

        def acceleration(self, at):
            return -1e-5 * at.parameters["drag"] * at.v

    later = tug(BURN).propagate(2000 * u.s, TwoBody(forces=[Friction()]))
    truth = integrated(lambda r, v, mass: -1e-7 * MASS / mass * v)
    assert state_of(later) == pytest.approx(truth[:6], abs=1e-8)


def test_an_impulse_and_a_constant_acceleration_follow_the_rocket_equation():
    maneuvers = [
        Impulse(10 * u.s, [30, 40, 0] * u.m / u.s, isp=ISP * u.s),
        FiniteBurn(20 * u.s, 100 * u.s, [0, 0, 1] * u.m / u.s**2, isp=ISP * u.s),
    ]
    mass = tug(*maneuvers).propagate(200 * u.s).mass_kg
    assert mass == pytest.approx(MASS * np.exp(-150 / (ISP * G0)), rel=1e-14)


def test_an_opm_keeps_its_mass_unless_asked_and_says_so(truth, tmp_path):
    (tmp_path / "tug.opm").write_text(OPM)
    with pytest.warns(OrbitfWarning, match="at constant mass.*with_falling_mass"):
        (orbit,) = orbitf.read_orbits(tmp_path / "tug.opm")
    assert orbit.propagate(2000 * u.s, TwoBody()).mass_kg == MASS
    later = orbit.with_falling_mass().propagate(2000 * u.s, TwoBody())
    assert [*state_of(later), later.mass_kg] == pytest.approx(truth, abs=1e-8)


def test_a_written_opm_holds_the_standard_numbers_of_a_thrust(tmp_path):
    orbitf.write_orbit(tug(BURN), tmp_path / "tug.opm")
    written, expected = (
        dict(line.split()[:3:2] for line in text.splitlines() if line.startswith("MAN_D"))
        for text in ((tmp_path / "tug.opm").read_text(), OPM)
    )
    for key, value in expected.items():
        assert float(written[key]) == pytest.approx(float(value), rel=1e-14)


@pytest.mark.parametrize(
    "flags",
    [
        "tug.opm --falling-mass",
        f"{LEO_FLAGS} --mass {MASS} --isp {ISP} --thrust 100s 10min TNW {THRUST} 0 0",
    ],
)
def test_the_command(flags, truth, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tug.opm").write_text(OPM)
    outcome = run_propagate(capsys, f"{flags} --model twobody --span 2000s --step 2000s")
    assert outcome.table.states[-1] == pytest.approx(truth[:6], abs=1e-8)
    assert "constant mass" not in outcome.err


def test_a_catalogue_gives_each_object_its_own_thrust(truth):
    result = orbitf.propagate_many([tug(), tug(BURN)], 2000 * u.s, TwoBody())
    assert result.r[1].value == pytest.approx(truth[:3], abs=1e-8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: orbit_of(LEO, maneuvers=[BURN]), "needs the mass"),
        (lambda: tug(BURN).replace(spacecraft=Spacecraft(100 * u.kg)), "whole mass"),
        (lambda: FiniteBurn(0 * u.s, 1 * u.s, thrust=[1, 0, 0] * u.N), "specific impulse"),
        (lambda: FiniteBurn(0 * u.s, 1 * u.s, [1, 0, 0] * u.N), "thrust="),
        (lambda: Impulse(0 * u.s, [1, 0, 0] * u.m / u.s, isp=3 * u.km / u.s), "isp has the unit"),
    ],
)
def test_refusal(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
