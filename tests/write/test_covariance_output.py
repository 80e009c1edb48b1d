"""A covariance in OEM, OPM, tables and a plot, read by other packages where they can."""

from xml.etree import ElementTree

import astropy.units as u
import ccsds_ndm
import numpy as np
import oem
import pytest
from output_support import LEO, Table, orbit_of, run_propagate

import orbitf
from orbitf import Impulse, InputError, OrbitfWarning, Spacecraft, write_ephemeris, write_orbit

_ROOT = np.random.default_rng(3).normal(size=(6, 6)) * np.repeat([1e-2, 1e-5], 3)[:, None]
P = _ROOT @ _ROOT.T
LOWER = np.tril_indices(6)
TIMES = np.arange(7) * 10 * u.min


@pytest.fixture(scope="module")
def ephemeris():
    kick = Impulse(25 * u.min, [0, 5, 0] * u.m / u.s)
    return orbit_of(covariance=P, maneuvers=[kick]).ephemeris(1 * u.h, partials=True)


@pytest.mark.parametrize(("suffix", "axes"), [("oem", "RTN"), ("xml", None)])
def test_an_oem_has_a_matrix_at_each_row(ephemeris, suffix, axes, tmp_path):
    write_ephemeris(ephemeris, tmp_path / f"a.{suffix}", TIMES, covariance_axes=axes)
    before, after = (
        list(s.covariances) for s in oem.OrbitEphemerisMessage.open(tmp_path / f"a.{suffix}")
    )
    assert {each.frame for each in before + after} == {axes or "GCRF"}
    found = [each.matrix for each in before[:-1] + after[1:]]
    np.testing.assert_array_equal(found, ephemeris.covariance(TIMES, axes))
    assert before[-1].epoch == after[0].epoch
    assert not np.array_equal(before[-1].matrix, after[0].matrix)


def test_a_backward_oem_keeps_each_matrix_with_its_epoch(tmp_path):
    ephemeris = orbit_of(covariance=P).ephemeris(-1 * u.h)
    write_ephemeris(ephemeris, tmp_path / "a.oem", step=30 * u.min, frame="ITRF")
    for each in oem.OrbitEphemerisMessage.open(tmp_path / "a.oem").covariances:
        np.testing.assert_allclose(each.matrix, ephemeris.covariance(each.epoch, "ITRF"), rtol=1e-9)


@pytest.mark.parametrize("suffix", ["opm", "opm.xml"])
def test_an_opm_has_the_lower_triangle(suffix, tmp_path):
    write_orbit(orbit_of(covariance=P), tmp_path / f"a.{suffix}", digits=6)
    matrix = ccsds_ndm.from_file(str(tmp_path / f"a.{suffix}")).segment.data.covariance_matrix
    found = [matrix.cx_x, matrix.cz_y, matrix.cy_dot_z, matrix.cz_dot_x_dot, matrix.cz_dot_z_dot]
    np.testing.assert_allclose(found, P[[0, 2, 4, 5, 5], [0, 1, 2, 3, 5]], rtol=1e-15)


def test_the_columns_of_a_table(ephemeris, tmp_path):
    write_ephemeris(
        ephemeris, tmp_path / "a.csv", TIMES, columns="states,sigma,covariance,stm,sensitivity"
    )
    table = Table((tmp_path / "a.csv").read_text())
    assert table["cov_vy_z_km2_s"][0] == pytest.approx(P[4, 2], rel=1e-12)
    assert table["sigma_r_km"][0] == pytest.approx(np.sqrt(P[0, 0]), rel=1e-12)  # r is along x
    np.testing.assert_allclose(
        table["sigma_vt_km_s"] ** 2, ephemeris.covariance(TIMES, "RTN")[:, 4, 4]
    )
    np.testing.assert_array_equal(table["stm_y_vx"], ephemeris.stm(TIMES)[:, 1, 3])
    np.testing.assert_array_equal(
        table["sens_z_maneuver_0"], ephemeris.sensitivity(TIMES, "maneuver[0]")[:, 2]
    )
    with pytest.warns(OrbitfWarning, match="not used"):
        back = orbitf.read_ephemeris(tmp_path / "a.csv")
    np.testing.assert_array_equal(back.r, ephemeris.rv(TIMES)[0])


def test_a_covariance_that_is_left_out_is_named(ephemeris, tmp_path, recwarn):
    write_ephemeris(ephemeris, tmp_path / "a.oem", TIMES, covariance_axes="none")
    assert "COVARIANCE" not in (tmp_path / "a.oem").read_text()
    assert not recwarn
    for name in ("a.csv", "a.bsp"):
        with pytest.warns(OrbitfWarning, match="covariance is not written"):
            write_ephemeris(ephemeris, tmp_path / name, TIMES)


def test_a_long_file_warns_once_that_the_map_fails(tmp_path):
    ephemeris = orbit_of(covariance=1e3 * P).ephemeris(5 * u.day)
    with pytest.warns(OrbitfWarning, match="linear map") as caught:
        write_ephemeris(ephemeris, tmp_path / "a.parquet", step=25 * u.s, columns="sigma")
    assert len(caught) == 1


def test_refusals(ephemeris, capsys, tmp_path):
    assert "no covariance to write" in run_propagate(capsys, f"{LEO} --span 1h --columns sigma").err
    with pytest.raises(InputError, match="cannot be in ITRF"):
        write_ephemeris(ephemeris, tmp_path / "a.oem", TIMES, covariance_axes="ITRF")
    with pytest.raises(InputError, match="no covariance"):
        orbitf.plots.covariance(orbit_of().ephemeris(1 * u.h))


def test_the_plot_draws_the_standard_deviations_in_metres(ephemeris):
    lines = orbitf.plots.covariance(ephemeris, sigmas=3).lines
    assert [line.get_label() for line in lines] == ["radial", "along-track", "cross-track"]
    last = 3000 * np.sqrt(np.diag(ephemeris.covariance(1 * u.h, "RTN")))[:3]
    np.testing.assert_allclose([line.get_ydata()[-1] for line in lines], last)


@pytest.mark.parametrize(("known", "version"), [(1, "3.0"), (5, "2.0")])
def test_only_version_3_lets_an_xml_opm_have_some_spacecraft_data(known, version, tmp_path):
    names = ("mass", "srp_area", "srp_coefficient", "drag_area", "drag_coefficient")
    values = (500 * u.kg, 3 * u.m**2, 1.3, 2 * u.m**2, 2.2)
    craft = Spacecraft(**dict(list(zip(names, values, strict=True))[:known]))
    write_orbit(orbit_of(spacecraft=craft), tmp_path / "a.xml")
    root = ElementTree.parse(tmp_path / "a.xml").getroot()
    assert (root.get("version"), len(root.find(".//spacecraftParameters"))) == (version, known)
