"""A model in a TOML file, its amendment, and the size of each of its forces."""

import lzma
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitf
from orbitf import (
    J2,
    BodyModel,
    EarthModel,
    ExponentialDrag,
    FormatError,
    InputError,
    Model,
    Orbit,
    ThirdBody,
    TimedForce,
    TwoBody,
)
from orbitf._errors import collect_warnings

pytest.importorskip("skyfield_data")
EPOCH, AREA = Time("2024-03-01"), u.m**2 / u.kg
LOW = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s, EPOCH)
FIELD = """begin_of_head
gravity_constant 3.986004415e14
radius 6378136.3
max_degree 2
tide_system zero_tide
end_of_head
gfct 2 0 -4.841693e-4 0 20050101
trnd 2 0 1e-11 0
gfc 2 1 0 0
gfc 2 2 2.4e-6 -1.4e-6
"""


@dataclass(frozen=True)
class Jet(orbitf.Force):
    force: float = 1e-9
    label: str | None = "main"
    table: tuple = ()
    parameters = ("force",)

    def acceleration(self, at):
        return at.parameters["force"] * at.v


def again(model, folder):
    model.save(folder / "model.toml")
    return Model.load(folder / "model.toml")


def every_kind(folder):
    (folder / "field.gfc").write_text(FIELD)
    edges = EPOCH + [600.0, 1234.56789012345] * u.s
    air = orbitf.MSISDrag(0.01 * AREA, orbitf.ConstantWeather(150, 15), ap="3-hourly")
    extras = orbitf.Empirical(along_track=1e-7), orbitf.ECOM(d0=-1e-7), orbitf.OceanTides(4)
    yield from (J2(), TwoBody(), J2(pole=[317.681, 52.887] * u.deg), orbitf.Zonal.earth(5, "epoch"))
    yield J2("398600.441890000000000000001", j2=Fraction(1, 923))
    yield J2(forces=[ExponentialDrag(area=2 * u.m**2, mass=377.6 * u.kg), Jet(label=None)])
    yield J2()._with_sunlight(0.02)
    yield EarthModel(2, field=folder / "field.gfc", field_epoch=EPOCH, tides="solid")
    yield EarthModel.precise(2, field=folder / "field.gfc", srp=0.02 * AREA, albedo=True)
    yield EarthModel(4, drag=air.in_intervals(edges, [1, 2, 3] * AREA / 300), forces=extras)
    yield EarthModel(2, moon=False, forces=[ThirdBody("moon", 2, indirect=True)])
    yield BodyModel("EARTH", 3, 1, third_bodies=["sun"], srp=0.01 * AREA)


def test_any_model_comes_back_with_the_same_bits(tmp_path):
    for model in every_kind(tmp_path):
        loaded = again(model, tmp_path)
        assert (loaded, loaded.describe()) == (model, model.describe())
        assert model.replace() == model
        ends = [LOW.propagate(25 * u.min, each).state_km for each in (model, loaded)]
        assert np.array_equal(*ends), model
    for model in (orbitf.SGP4(), J2.of("MARS"), TwoBody(1 * u.km**3 / u.s**2), BodyModel("MOON")):
        assert again(model, tmp_path) == model


NUMBERS = st.floats(allow_nan=False)
PLAIN = st.recursive(
    NUMBERS | st.integers() | st.text() | st.booleans() | st.none(),
    lambda inner: st.lists(inner, max_size=3).map(tuple),
    max_leaves=5,
)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.floats(1e-6, 1e3),
    st.lists(st.floats(-1, 1), min_size=3, max_size=3).filter(lambda v: max(v) > 1e-3),
    st.lists(st.floats(-1e8, 1e8), unique_by=lambda t: t // 4, max_size=3),
    st.tuples(st.none() | st.text(), PLAIN),
)
def test_any_settings_come_back(tmp_path_factory, ballistic, pole, seconds, plain):
    drag = ExponentialDrag(ballistic * AREA)
    if seconds:
        drag = drag.in_intervals(EPOCH + (np.sort(seconds) + 2 * np.arange(len(seconds))) * u.s)
    model = J2(pole=pole, forces=[drag, Jet(ballistic, *plain)])
    assert again(model, tmp_path_factory.getbasetemp()).describe() == model.describe()


WRITTEN = """# Our satellite
model = "EarthModel"
degree = 2
field = "data/field.gfc.xz"
field_epoch = 2024-03-01T00:00:00
srp_m2_kg = 0.02

[drag]
force = "MSISDrag"
area_m2 = 2
mass_kg = 400
edges = ["2024-03-02"]
weather = {f107 = 150, ap = 15}

[[forces]]
force = "Empirical"
along_track_m_s2 = -2e-9
"""


@pytest.fixture
def written(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "field.gfc.xz").write_bytes(lzma.compress(FIELD.encode()))
    return tmp_path / "sat.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_a_person_wrote(written, encoding):
    written.write_text(WRITTEN, encoding, newline="\r\n")
    drag = orbitf.MSISDrag(None, orbitf.ConstantWeather(150, 15), area=2 * u.m**2, mass=400 * u.kg)
    expected = EarthModel(
        2,
        field=written.parent / "data" / "field.gfc.xz",
        field_epoch=EPOCH,
        srp=0.02 * AREA,
        drag=drag.in_intervals(Time(["2024-03-02"])),
        forces=[orbitf.Empirical(along_track=-2e-9)],
    )
    assert Model.load(written) == expected
    expected.save(written)
    assert 'field = "data/field.gfc.xz"' in written.read_text()
    assert 'edges = ["2024-03-02T00:00:00 UTC"]' in written.read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("degree", "degre", "no key 'degre'. Did you mean degree"),
        ("srp_m2_kg", "srp", "Did you mean srp_m2_kg"),
        ("area_m2", "area_cm2", "Did you mean area_m2"),
        ("along_track_m_s2", "alongtrack_m_s2", "Did you mean along_track_m_s2"),
        ("f107", "f10_7", "Did you mean f107"),
        ("model =", "modle =", "Did you mean model"),
        ("EarthModel", "Earth_Model", "Did you mean EarthModel"),
        ("MSISDrag", "MSIS_Drag", "Did you mean MSISDrag"),
        ("Empirical", "os.system", "import os first"),
        ("= 0.02", '= "0.02 cm2/g"', "srp_m2_kg must be a number"),
        ("= 2\nfield", "= 2.5\nfield", "degree .* whole number"),
        ("[drag]", "[drag", "not a model's TOML file.*line 8"),
    ],
)
def test_a_slip_is_refused_with_the_fix(written, right, wrong, words):
    written.write_text(WRITTEN.replace(right, wrong))
    with pytest.raises(FormatError, match=words):
        Model.load(written)


def drift(t, r, v):
    return 1e-12 * t * v


@pytest.mark.parametrize(
    "force", [drift, TimedForce(drift, EPOCH), orbitf.DensityDrag(0.01 * AREA, drift)]
)
def test_code_is_not_saved(tmp_path, force):
    with pytest.raises(InputError, match="holds no code"):
        J2(forces=[force]).save(tmp_path / "model.toml")
    assert not list(tmp_path.iterdir())


def test_replace():
    model = EarthModel(4, 4, srp=0.01 * AREA, forces=[drift])
    assert model.replace(degree=12, sun=False) == EarthModel(
        12, 12, False, srp=0.01 * AREA, forces=[drift]
    )
    assert model.replace(degree=np.int64(12)).order == 12
    with pytest.raises(InputError, match="Did you mean tides"):
        model.replace(tide=True)


def test_a_date_in_gps_time(written):
    written.write_text(WRITTEN.replace('"2024-03-02"', '"2024-03-02T00:00:18 GPS"'))
    assert abs(orbitf.Model.load(written).drag.edges[0] - Time("2024-03-02")) < 1 * u.ns


def test_solid_tides_are_refused_where_the_tide_system_is_not_kept(written):
    with pytest.raises(InputError, match=r"tide system.*EarthModel"):
        field = written.parent / "data" / "field.gfc.xz"
        with collect_warnings():
            orbitf.BodyModel("EARTH", 2, field=field, forces=[orbitf.SolidTides()])


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (orbitf.Zonal.earth(4, [30, 50] * u.deg, forces=[Jet(), drift]), "zonal Jet drift"),
        (
            EarthModel.precise(6, srp=1 * AREA, albedo=True, drag=orbitf.MSISDrag(0.01 * AREA)),
            "field drag sun srp earth_radiation moon solid_tides ocean_tides relativity planets",
        ),
    ],
)
def test_the_accelerations_sum_to_the_rate_of_the_velocity(model, names):
    orbit = LOW.propagate(5 * u.min)  # at midnight the space weather jumps
    found = model.accelerations(orbit)
    assert list(found) == ["central", *names.split()]
    v = orbit.ephemeris(8 * u.s, -8 * u.s, model).rv([-8, -4, 4, 8] * u.s)[1]
    rate = np.array([1, -8, 8, -1]) @ v / (48 * u.s)
    assert np.linalg.norm(sum(found.values()) - rate) < 3e-13 * u.km / u.s**2


ODD = ["true", "-1", "1e400", "nan", '""', "[]", "[1, 2]", "[[]]", "{a = 1}", "12:00:00"]


@pytest.mark.parametrize("kind", [2, 4, 5, 11])
def test_a_value_of_any_type_gives_a_model_or_a_refusal(tmp_path, kind):
    next(islice(every_kind(tmp_path), kind, None)).save(path := tmp_path / "model.toml")
    lines = path.read_text().splitlines()
    for index, key in enumerate(line.partition(" = ")[0] for line in lines):
        for value in ODD if " = " in lines[index] else ():
            path.write_text("\n".join([*lines[:index], f"{key} = {value}", *lines[index + 1 :]]))
            with collect_warnings(), suppress(FormatError):
                assert isinstance(Model.load(path), Model)
