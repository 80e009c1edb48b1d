import astropy.units as u
import numpy as np
import pytest
from output_support import EPOCH, LEO, orbit_of

from orbitf import ECOM, EarthModel, Empirical, OceanTides, Relativity

pytest.importorskip("skyfield_data")
AREA = 0.02 * u.m**2 / u.kg


@pytest.mark.parametrize(
    ("flags", "make"),
    [
        ("precise --degree 6", lambda: EarthModel.precise(6)),
        (
            "precise --degree 4 --tides solid --no-relativity --no-subdaily --srp 0.02 --albedo",
            lambda: EarthModel.precise(
                4, tides="solid", relativity=False, subdaily=False, srp=AREA, albedo=True
            ),
        ),
        (
            "earth --tides --relativity --ecom d0=-1e-7 --empirical radial=-2e-7,cross-sin=1e-7",
            lambda: EarthModel(
                tides=True,
                relativity=True,
                forces=[Empirical(radial=-2e-7, cross_sin=1e-7), ECOM(d0=-1e-7)],
            ),
        ),
        (
            "earth --force oceantides:degree=4,pole=true,mean_pole=2018 --force Relativity",
            lambda: EarthModel(forces=[OceanTides(4, pole=True, mean_pole="2018"), Relativity()]),
        ),
    ],
)
def test_flags_give_the_model(propagate, flags, make):
    outcome = propagate(f"{LEO} --epoch {EPOCH} --span 1h --step 1h --model {flags}")
    expected = orbit_of().propagate(1 * u.h, make())
    np.testing.assert_allclose(outcome.table.states[-1, :3], expected.r.value, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--no-relativity", "--no-relativity is not used by --model j2"),
        ("--model earth --ecom d1=1e-7", "ECOM has no setting 'd1', only: d0"),
        ("--model earth --ecom d0=nan", "d0"),
        ("--model earth --empirical 1e-7", "name=value"),
        ("--model earth --force EarthRadiation", "EarthRadiation:albedo="),
        ("--model earth --force Magic", "is not one of Empirical"),
        ("--model earth --albedo", "--srp"),
        ("--model precise --force SolidTides", "SolidTides twice"),
        (f"--model earth --field-epoch {EPOCH}", "--gravity-file"),
    ],
)
def test_refusals(propagate, flags, words):
    outcome = propagate(f"{LEO} --epoch {EPOCH} --span 1h {flags}")
    assert outcome.status == 2
    assert words in outcome.err
