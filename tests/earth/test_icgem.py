import gzip
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from orbitf import EarthModel, Ephemeris, FormatError, InputError, Orbit, OrbitfWarning
from orbitf._models.fields.icgem import read_icgem

STATIC = """A small field, écrit for these tests.
radius and mass as in EGM2008
begin_of_head ======
product_type gravity_field
modelname Tiny
earth_gravity_constant 0.3986004415E+15
radius 0.63781363D+07
max_degree 3
errors formal
tide_system zero_tide
key L M C S sigmaC sigmaS
end_of_head ======
gfc 0 0 1.0d0 0.0d0 0 0
gfc 2 0 -.484165D-03 0.0 1e-11 0
gfc 2 1 -2.0e-10 1.4e-09 1e-11 1e-11
gfc 2 2 2.4e-06 -1.4e-06 1e-11 1e-11
gfc 3 0 9.6e-07 0.0 1e-11 0
gfc 3 1 2.0e-06 2.5e-07 1e-11 1e-11
gfc 3 2 9.0e-07 -6.2e-07 1e-11 1e-11
gfc 3 3 7.2e-07 1.4e-06 1e-11 1e-11
"""
C30 = "gfc 3 0 9.6e-07 0.0 1e-11 0\n"
VERSION_1 = STATIC.replace(
    C30,
    "gfct 3 0 9.6e-07 0 0 0 20000101\ndot 3 0 4e-11 0 0 0\n"
    "acos 3 0 2e-10 0 0 0 0.5\nasin 3 0 7e-10 0 0 0 1.0\n",
)
VERSION_2 = STATIC.replace("errors", "format icgem2.0\nerrors").replace(
    C30,
    "gfct 3 0 9.5e-07 0 0 0 19900101.0000 20000101.0000\n"
    "trnd 3 0 9e-11 0 0 0 19900101.0000 20000101.0000\n"
    "gfct 3 0 9.6e-07 0 0 0 20000101.0000 20100101.0000\n"
    "trnd 3 0 4e-11 0 0 0 20000101.0000 20100101.0000\n"
    "acos 3 0 2e-10 0 0 0 20000101.0000 20100101.0000 0.5\n"
    "asin 3 0 7e-10 0 0 0 20000101.0000 20100101.0000 1.0\n",
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("icgem") / "field.gfc"

    def read(content, degree=3, order=3, date=None):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_icgem(str(path), degree, order, date)

    return read


def test_static_field(read):
    field = read(STATIC, 3, 2)
    assert (field.name, field.tide_system, field.varies) == ("Tiny", "zero_tide", False)
    assert (field.mu, field.radius) == (398600.4415, 6378.1363)
    assert field.c.tolist() == [
        [0] * 3,
        [0] * 3,
        [-0.484165e-3, -2e-10, 2.4e-6],
        [9.6e-7, 2e-6, 9e-7],
    ]
    assert field.s[3].tolist() == [0, 2.5e-7, -6.2e-7]


@pytest.mark.parametrize(
    "content",
    [
        *(STATIC.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        STATIC.replace("\n", "\r"),
        STATIC.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        STATIC.upper(),
        STATIC.replace("begin_of_head", "") + "\x1a",
        gzip.compress(STATIC.encode(), mtime=0),
    ],
    ids=range(10),
)
def test_files_as_people_save_them(read, content):
    assert read(content).digest() == read(STATIC).digest()


@pytest.mark.filterwarnings("ignore:.*far above the Earth")
def test_unnormalised(read):
    text = STATIC.replace("errors", "norm unnormalized\nerrors").replace(
        "-.484165D-03", "-1.08263e-3"
    )
    field = read(text)
    assert field.c[2, 0] == pytest.approx(-1.08263e-3 / 5**0.5, rel=1e-14, abs=0)
    assert field.c[2, 2] == pytest.approx(2.4e-6 / (5 / 12) ** 0.5, rel=1e-14, abs=0)
    assert field.s[3, 1] == pytest.approx(2.5e-7 / (7 / 6) ** 0.5, rel=1e-14, abs=0)


@pytest.mark.parametrize("text", [VERSION_1, VERSION_2], ids=["1.0", "2.0"])
def test_terms_that_vary(read, text):
    field = read(text, date=2451544.5 + 2.25 * 365.25)
    assert field.varies
    assert field.c[3, 0] == pytest.approx(9.6e-7 + 2.25 * 4e-11 - 2e-10 + 7e-10, abs=1e-20)
    with pytest.warns(OrbitfWarning, match="field_epoch"):
        assert read(text).c[3, 0] == 9.6e-7


def low_orbit(date):
    return Orbit.from_vectors([6800, 0, 0] * u.km, [0, 4.8, 6] * u.km / u.s, Time(date, scale="tt"))


@pytest.mark.parametrize("text", [VERSION_1, VERSION_2], ids=["1.0", "2.0"])
def test_terms_follow_the_date_as_fields_of_single_dates_do(tmp_path, text):
    """Version 2.0 starts a new interval half way."""
    path = tmp_path / "field.gfc"
    path.write_text(text)
    orbit = pieces = low_orbit("1999-12-31T23:00:00")
    for _ in range(4):
        model = EarthModel(3, field=path, field_epoch=pieces.epoch + 15 * u.min)
        pieces = pieces.propagate(30 * u.min, model)
    following = EarthModel(3, field=path, time_variable=True)
    orbit.ephemeris(2 * u.h, model=following).save(tmp_path / "a.orbitf")
    end = orbit.propagate(2 * u.h, Ephemeris.load(tmp_path / "a.orbitf").model).r
    held = orbit.propagate(2 * u.h, EarthModel(3, field=path, field_epoch=Time("1999-10-01"))).r
    assert np.linalg.norm(end - pieces.r) < 1e-3 * np.linalg.norm(end - held)


def test_a_span_beyond_the_intervals_is_refused(tmp_path):
    (tmp_path / "field.gfc").write_text(VERSION_2)
    model = EarthModel(3, field=tmp_path / "field.gfc", time_variable=True)
    low_orbit("2009-12-31T22:00:00").propagate(2 * u.h, model)
    with pytest.raises(InputError, match="goes beyond the field"):
        low_orbit("2009-12-31T22:00:00").propagate(3 * u.h, model)


def test_date_outside_the_intervals(read):
    with pytest.raises(FormatError, match="choose a date that the file covers"):
        read(VERSION_2, date=2460000.0)


def test_mean_tide_is_converted(read):
    with pytest.warns(OrbitfWarning, match="zero-tide"):
        field = read(STATIC.replace("zero_tide", "mean_tide"))
    assert field.c[2, 0] == pytest.approx(-0.484165e-3 + 1.391e-8, abs=1e-11)


def test_absent_coefficients_get_a_warning(read):
    with pytest.warns(OrbitfWarning, match="degree 3 and order 0"):
        assert read(STATIC.replace(C30, "")).c[3, 0] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("end_of_head", "the end", "no line end_of_head"),
        ("gravity_field", "topography", "line 4: product_type"),
        ("0.3986004415E+15", "398600.4415", "line 6: .* metres"),
        ("radius 0.63781363D+07", "", "no radius"),
        ("max_degree 3", "max_degree 2", "line 8: degree 3 is beyond"),
        ("errors formal", "norm schmidt", "line 9: norm"),
        ("-.484165D-03", "-1.08263e-3", "line 14: C20 is not normalised"),
        ("2.4e-06", "2,4e-06", "line 16: '2,4e-06' is not a number"),
        ("2.4e-06", "nan", "line 16: 'nan' is not a number"),
        ("gfc 2 2", "gfc 2 3", "line 16: the order 3 is above"),
        ("gfc 2 2", "gfc 2 1", "line 16: .* already given on line 15"),
        ("gfc 2 2", "gcf 2 2", "line 16: 'gcf' is not one of"),
        ("gfc 2 2", "trnd 2 2", "line 16: .* no gfc or gfct line"),
        (C30, "gfct 3 0 9.6e-07 0 20001301\n", "line 17: '20001301' is not a date"),
        ("7.2e-07 1.4e-06 1e-11 1e-11\n", "7.2e-07 1.4", "line 20: .* cut short"),
        ("7.2e-07 1.4e-06 1e-11 1e-11\n", "7.2e-07", "line 20: gfc needs C and S"),
        (STATIC[STATIC.index(C30) :], "", "no coefficient of degree 3"),
    ],
)
def test_bad_files_give_line_and_cause(read, old, new, message):
    with pytest.raises(FormatError, match=message):
        read(STATIC.replace(old, new))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read the gravity field"):
        read_icgem(str(tmp_path / "absent.gfc"), 2, 2)


@given(st.integers(0, len(VERSION_2)), st.integers(0, 30), st.text("019.-ed \ngfct", max_size=5))
def test_damage_is_refused_or_leaves_a_finite_field(read, start, length, insert):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbitfWarning)
        try:
            field = read(VERSION_2[:start] + insert + VERSION_2[start + length :], date=2452000.0)
        except FormatError as error:
            assert "field.gfc" in str(error)
        else:
            assert np.abs([field.c, field.s]).max() < 0.01
