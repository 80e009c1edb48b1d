import json
import pickle

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from force_support import acceleration_of, columns_at, dynamics_for

from orbitf import EarthModel, ExponentialDrag, InputError, OrbitfWarning
from orbitf._series.tape import expand, trace

PER_KG = u.m**2 / u.kg
TT = (2460371.0, -0.3)
FULL = EarthModel(6, 5, srp=0.02 * PER_KG, drag=ExponentialDrag(0.01 * PER_KG))
FIELD = """earth_gravity_constant 3.986004418e14
radius 6378137.0
max_degree 2
end_of_head
gfct 2 0 -4.84e-4 0 20000101
trnd 2 0 1e-11 0
"""


def acceleration(model, r, v=(0.0, 0.0, 0.0)):
    return acceleration_of(model, TT, r, v)


def test_radiation_pressure_has_the_right_size():
    sun = -erfa.epv00(*TT)[0]["p"]
    distance = np.linalg.norm(sun)
    model = EarthModel(0, 0, False, False, srp=200 * u.cm**2 / u.kg)
    expected = -4.56e-6 * 0.02 / 1e3 * sun / distance**3
    assert acceleration(model, 7000 * sun) == pytest.approx(expected, rel=2e-4, abs=0)
    assert not acceleration(model, -7000 * sun).any()


def test_drag_has_the_right_size():
    x, _, z = erfa.pnm06a(*TT)
    model = EarthModel(0, 0, False, False, drag=ExponentialDrag(area=5 * u.m**2, mass=1.1 * u.t))
    over_the_pole = acceleration(model, (6356.7523 + 400) * z, 7.6 * x)
    assert over_the_pole @ x == pytest.approx(
        -0.5 * 3.725e-12 * 0.01 * 7600**2 / 1e3, rel=1e-5, abs=0
    )
    east = np.cross(z, x)
    through_air = 7600 - 7.292115e-5 * 6778137
    at_the_equator = acceleration(model, 6778.137 * x, 7.6 * east) @ east
    assert at_the_equator == pytest.approx(-0.5 * 3.725e-14 * through_air**2 / 1e3, rel=1e-5, abs=0)


def test_tape_agrees_with_plain_numbers():
    equations, parameters = dynamics_for(FULL)
    columns, formula = columns_at(equations, TT), equations.formula
    tape = trace(lambda s, _: formula(0.0, s[:3], s[3:6], s[6:], parameters), 18, 0, kinks=True)
    random = np.random.default_rng(2)
    r = random.normal(size=(3, 1000))
    r *= random.uniform(6500, 8000, 1000) / np.linalg.norm(r, axis=0)
    v = random.normal(size=r.shape) * 4
    with np.errstate(invalid="ignore", divide="ignore"):  # in the branches not taken
        plain = np.transpose(
            [formula(0.0, *x, columns, parameters) for x in zip(r.T, v.T, strict=True)]
        )
    inputs = np.vstack([r, v, np.tile(np.array(columns)[:, None], 1000)])[:, None]
    compiled = expand(tape, inputs, np.empty((0, 1000)))[:, 0]
    assert np.max(np.abs(compiled - plain) / np.linalg.norm(plain, axis=0)) < 1e-12


def test_model_is_a_value():
    assert pickle.loads(pickle.dumps(FULL)) == FULL
    assert EarthModel.from_description(json.loads(json.dumps(FULL.describe()))) == FULL
    assert EarthModel(4) == EarthModel(4, 4) != EarthModel(4, 4, moon=False)
    assert FULL.drag.ballistic == 0.01 * PER_KG
    with pytest.raises(AttributeError):
        FULL.degree = 3


def test_description_outlives_the_field_file(tmp_path):
    path = tmp_path / "mine.gfc"
    path.write_text(FIELD)
    model = EarthModel(2, 0, field=path, field_epoch=Time("2010-01-01"))
    assert model.mu.value == 398600.4418
    assert model.force_list[0].field.c[2, 0] == pytest.approx(-4.84e-4 + 1e-10, abs=1e-13)
    r = [7000.0, 0.0, 100.0]
    again = EarthModel.from_description(model.describe())
    assert np.array_equal(acceleration(again, r), acceleration(model, r))

    path.write_text(FIELD.replace("4.84", "4.85"))
    with pytest.raises(InputError, match="not the one"):
        EarthModel.from_description(model.describe()).force_list[0].harmonics()
    path.unlink()
    assert str(EarthModel.from_description(model.describe())) == str(model)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: EarthModel(121, 8), "degree 121 is beyond .* ends at 120"),
        (lambda: EarthModel(4, 5), "order must be a whole number from 0 to 4"),
        (lambda: EarthModel(-1), "whole number"),
        (lambda: EarthModel(8.5), "whole number"),
        (lambda: EarthModel(sun="no"), "True or False"),
        (lambda: EarthModel(srp=0.02), "needs units"),
        (lambda: EarthModel(srp=-0.02 * PER_KG), "srp cannot be negative"),
        (lambda: EarthModel(srp=np.nan * PER_KG), "NaN"),
        (lambda: EarthModel(drag=0.01 * PER_KG), "drag=ExponentialDrag"),
        (lambda: EarthModel(kernel="absent.bsp"), "cannot read the kernel|needs jplephem"),
        (lambda: EarthModel(field=3), "path of a file"),
        (lambda: ExponentialDrag(100 * u.kg / u.m**2), "cannot be converted"),
        (lambda: ExponentialDrag(area=-1 * u.m**2, mass=1 * u.kg), "area cannot be negative"),
        (lambda: ExponentialDrag(area=1 * u.m**2, mass=0 * u.kg), "mass must be positive"),
        (lambda: ExponentialDrag(area=1 * u.m**2, mass=1 * u.kg, cd=-2), "cd cannot be negative"),
        (lambda: ExponentialDrag(area=1 * u.m**2), "area= and mass="),
        (lambda: ExponentialDrag(0.01 * PER_KG, cd=2.2), "either"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_dates():
    century = 100 * 365.25 * 86400
    with pytest.raises(InputError, match="1900-01-01T00:00 to 2100-01-01"):
        EarthModel().check_span(TT, 0, century)
    with pytest.warns(OrbitfWarning, match="IERS tables"):
        EarthModel(sun=False, moon=False).check_span(TT, 0, century)
