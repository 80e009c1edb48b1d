from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from output_support import CASES, EPOCH, LEO, orbit_of, true_state

from orbitf import J2, EarthModel, ExponentialDrag, FiniteBurn, Impulse, TwoBody, Zonal

RATIO = u.m**2 / u.kg
MU = u.km**3 / u.s**2
OPM = f"""\
CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2024-01-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = KITE
OBJECT_ID = 2024-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = {EPOCH}
X = 6778.137
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 4.7635
Z_DOT = 6.01
MASS = 100
SOLAR_RAD_AREA = 2
SOLAR_RAD_COEFF = 1.5
DRAG_AREA = 1
DRAG_COEFF = 2
MAN_EPOCH_IGNITION = 2024-03-01T00:10:00
MAN_DURATION = 0
MAN_DELTA_MASS = -0.1
MAN_REF_FRAME = RTN
MAN_DV_1 = 0
MAN_DV_2 = 0.01
MAN_DV_3 = 0
"""
KICK = Impulse(10 * u.min, [0, 0.01, 0] * u.km / u.s, "RTN")


def assert_ends_like(outcome, model, maneuvers=()):
    expected = orbit_of().propagate(1 * u.h, model, maneuvers=maneuvers)
    np.testing.assert_allclose(outcome.table.states[-1, :3], expected.r.value, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--model twobody --mu 398000", lambda: TwoBody(mu=398000 * MU)),
        ("--j2 -2e-3 --radius 6000", lambda: J2(j2=-2e-3, radius=6000 * u.km)),
        ("--pole epoch", lambda: J2(pole="epoch")),
        ("--model zonal", lambda: Zonal.earth(6)),
        ("--model zonal --degree 3 --pole epoch", lambda: Zonal.earth(3, pole="epoch")),
        ("--model earth --degree 3", lambda: EarthModel(3, 3)),
        ("--model earth --degree 3 --order 1 --no-sun", lambda: EarthModel(3, 1, sun=False)),
        (
            "--model earth --degree 2 --no-moon --srp 0.5 --drag 0.1",
            lambda: EarthModel(
                2, 2, moon=False, srp=0.5 * RATIO, drag=ExponentialDrag(0.1 * RATIO)
            ),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:J2 = -0.002 is negative")
def test_flags_build_the_model(propagate, flags, model):
    assert_ends_like(propagate(f"{LEO} --epoch {EPOCH} --span 1h --step 1h {flags}"), model())


def test_typed_zonal_terms_match_the_128_bit_states(propagate):
    case = CASES["sso-zonal6"]
    line = f"--model zonal --mu {case['mu']} --radius {case['radius']} --span 1d --step 1d"
    state = case["state"]
    table = propagate(line, "--j", *case["J"], "--r", *state[:3], "--v", *state[3:]).table
    np.testing.assert_allclose(
        table.states[-1], true_state("sso-zonal6", 86400.0), atol=1e-9, rtol=0
    )


def test_burns_from_flags(propagate):
    flags = "--impulse 2024-03-01T00:10:00 rtn 0 0.01 0 --burn 20min 5min GCRF -1e-5 0 2e-5"
    burn = FiniteBurn(20 * u.min, 5 * u.min, [-1e-5, 0, 2e-5] * u.km / u.s**2, "GCRF")
    assert_ends_like(propagate(f"{LEO} --epoch {EPOCH} --span 1h {flags}"), J2(), [KICK, burn])


def test_burns_of_an_opm_apply_unless_ignored(propagate):
    Path("kite.opm").write_text(OPM)
    applied, ignored = (propagate(f"kite.opm --span 1h {flag}") for flag in ("", "--no-maneuvers"))
    assert_ends_like(applied, J2(), [KICK])
    assert_ends_like(ignored, J2())
    assert "manoeuvre" in applied.err and "manoeuvre" not in ignored.err


@pytest.mark.parametrize(
    ("flags", "srp", "drag"),
    [("", 0.03, 0.02), ("--srp --drag 0.5", 0.03, 0.5), ("--no-srp --no-drag", None, None)],
)
def test_the_spacecraft_of_an_opm_is_used(propagate, flags, srp, drag):
    Path("kite.opm").write_text(OPM)
    outcome = propagate(f"kite.opm --span 1h --no-maneuvers --model earth --degree 2 {flags}")
    forces = {"srp": srp * RATIO, "drag": ExponentialDrag(drag * RATIO)} if srp else {}
    assert_ends_like(outcome, EarthModel(2, 2, **forces))
    assert ("Cr*A/m = 0.03" in outcome.err) == bool(srp)


def test_another_body_never_gets_the_earths_constants(propagate):
    state = "--r 2000 0 0 --v 0 1.5 0.4 --span 1h --step 1h --center"
    for flags in ("titan", "titan --mu 8978 --radius 2575", "moon --model earth"):
        outcome = propagate(f"{state} {flags}")
        assert outcome.status == 2 and flags[:4].upper() in outcome.err
    table = propagate(f"{state} moon --model twobody --mu 4902.8 --columns elements").table
    assert table.texts("center") == ["MOON"] * 2
    np.testing.assert_allclose(table["a_km"], 1 / (2 / 2000 - 2.41 / 4902.8), rtol=1e-13)


def test_fixed_modes_and_degree_reach_the_solver(propagate):
    outcome = propagate("--r 7000 0 0 --v 0 9 3 --span 1d --step 1d -M 4 -d 6")
    assert "tolerance" in outcome.err
