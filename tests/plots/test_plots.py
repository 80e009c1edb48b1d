import io

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.path import Path

import orbitf
from orbitf import InputError, Orbit, TwoBody, plots
from orbitf._cli.main import main

EPOCH = Time("2021-03-01T00:00:00", scale="utc")
STATE = "--r 6778.137 0 0 --v 0 4.7635 6.01 --epoch 2021-03-01T00:00:00"


def run(line):
    return main(line.split())


@pytest.fixture(scope="module")
def orbit():
    angles = [51.6, 20, 70, 25] * u.deg
    return Orbit.from_classical(7000 * u.km, 0.02 * u.one, *angles, EPOCH, name=r"$\bad{ $ sat")


@pytest.fixture(scope="module")
def leo(orbit):
    return orbit.ephemeris(5 * u.h)


@pytest.fixture
def ax():
    yield Figure(figsize=(4, 3)).add_subplot()
    pyplot.close("all")


def test_the_ground_track_is_geodetic_and_cut_at_the_seam(leo, ax):
    assert plots.ground_track(leo, ax=ax, color="red") is ax
    x, y = ax.lines[0].get_data()
    for row, t in ((0, 0 * u.h), (-1, 5 * u.h)):
        below = EarthLocation.from_geocentric(*leo.rv(t, "ITRF")[0])
        np.testing.assert_allclose([x[row], y[row]], [below.lon.deg, below.lat.deg], atol=1e-8)
    assert np.nanmax(np.abs(np.diff(x))) < 5 and np.nanmax(x) == 180 == -np.nanmin(x)
    assert "ITRF" in ax.get_xlabel() and "deg" in ax.get_ylabel()
    plots.ground_track(leo, ax=ax)
    assert len(ax.collections) == 1


def test_the_coasts_are_where_the_land_is(leo, ax):
    coasts = plots.ground_track(leo, ax=ax).collections[0].get_segments()
    islands = [Path(coast) for coast in coasts if np.array_equal(coast[0], coast[-1])]
    on_land = [
        any(i.contains_point(p) for i in islands) for p in ((134, -25), (47, -19), (-30, 30))
    ]
    assert on_land == [True, True, False]
    assert max(np.abs(np.diff(coast[:, 0])).max() for coast in coasts) < 10


def test_the_orbit_in_space_and_on_a_plane(leo, ax):
    solid = plots.orbit(leo, frame="teme")
    np.testing.assert_allclose(
        np.array(solid.lines[0].get_data_3d())[:, -1], leo.rv(5 * u.h, "TEME")[0].value
    )
    assert solid.get_zlabel() == "z, TEME (km)"
    plots.orbit(leo, ax=ax, view="xz")
    np.testing.assert_allclose(ax.lines[1].get_xydata()[0], leo.orbit.r.value[::2])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x, GCRF (km)", "z, GCRF (km)")


def test_a_long_line_is_drawn_in_parts_that_join(orbit, ax):
    *parts, _ = plots.ground_track(orbit.ephemeris(12 * u.day), ax=ax, label="ours", lw=2).lines
    assert len(parts) > 1 and len({(part.get_color(), part.get_lw()) for part in parts}) == 1
    np.testing.assert_array_equal(parts[0].get_xydata()[-1], parts[1].get_xydata()[0])
    assert ax.get_legend_handles_labels()[1] == ["ours"]


def test_two_body_elements_are_constant(orbit, ax):
    axes = plots.elements(orbit.ephemeris(-1 * u.day, model=TwoBody()))
    for panel, value in zip(axes, (7000, 0.02, 51.6, 20, 70), strict=True):
        np.testing.assert_allclose(panel.lines[0].get_ydata(), value, rtol=1e-11)
    assert axes[-1].get_xlabel() == "Time from 2021-03-01T00:00:00 UTC (h)"
    assert plots.elements(orbit.ephemeris(5 * u.h), "nu", ax=ax) is ax
    plots.elements(orbit.ephemeris(4 * u.day), "nu", ax=ax)
    assert ax.lines[1].get_xdata()[-1] == 96  # still hours


def test_the_error_of_an_ephemeris_and_of_a_comparison(leo, ax):
    metres = plots.error(leo, ax=ax).lines[0].get_ydata()
    assert metres[-1] == pytest.approx(leo.error_estimate(5 * u.h).to_value(u.m), rel=1e-9, abs=0)
    result = orbitf.compare(leo.orbit, leo, model=TwoBody())
    other = plots.error(result)
    assert other.get_ylabel().endswith("(km)") and other.lines[1].get_label() == "along-track"
    np.testing.assert_array_equal(other.lines[1].get_ydata(), result.position[:, 1].value)


def test_a_file_is_drawn_between_its_samples_and_not_across_a_gap(leo, ax):
    seconds = np.r_[0:6001:300, 9000:15001:300]
    rows = zip((EPOCH + seconds * u.s).isot, leo.rv(seconds * u.s)[0].value, strict=True)
    text = "epoch_utc,x_km,y_km,z_km,frame\n" + "".join(
        f"{t},{x},{y},{z},GCRF\n" for t, (x, y, z) in rows
    )
    hours, a = (
        plots.elements(orbitf.read_ephemeris(io.BytesIO(text.encode())), "a", ax=ax)
        .lines[0]
        .get_data()
    )
    assert np.array_equal(np.isnan(a), (hours > 6000.000001 / 3600) & (hours < 8999.999999 / 3600))
    assert len(a) > 500 and np.nanmax(np.abs(a - 7000)) < 15


def test_a_name_stays_text_and_a_failure_keeps_the_old_file(leo, ax, tmp_path):
    path = tmp_path / "track.svg"
    plots.save(plots.ground_track(leo, ax=ax), path)
    old = path.read_bytes()
    assert rb"$\bad{ $ sat" in old
    ax.set_xlabel(r"$\bad{ $")
    with pytest.raises(ValueError, match="bad"):
        plots.save(ax.figure, path)
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda leo, ax: plots.orbit(leo.orbit), r"orbit\.ephemeris"),
        (lambda leo, ax: plots.orbit(leo, ax=ax, view="3d"), "projection"),
        (lambda leo, ax: plots.elements(leo, ax=ax), "5 Matplotlib Axes"),
        (lambda leo, ax: plots.elements(leo, "omega"), "raan"),
        (lambda leo, ax: plots.elements(leo, frame="ITRF"), "no meaning"),
        (lambda leo, ax: plots.save(ax, "picture.doc"), r"\.png"),
    ],
)
def test_refusals(leo, ax, draw, message):
    with pytest.raises(InputError, match=message):
        draw(leo, ax)


@pytest.mark.parametrize(
    "kind", ["orbit --view yz", "ground-track", "elements --element a", "error"]
)
def test_the_command(kind, tmp_path):
    path = tmp_path / "picture.png"
    assert main([*f"plot {kind} {STATE} --span 3h --dpi 40 -o".split(), str(path)]) == 0
    assert pyplot.imread(path)[..., :3].std() > 0.02


def test_the_command_on_a_file_an_impact_and_no_screen(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(f"propagate {STATE} --span 2h --step 5min -o leo.oem") == 0
    assert run("plot ground-track leo.oem -o file.pdf") == 0
    assert run("plot orbit --r 6778 0 0 --v 0 7 0 --span 1d -o fall.svg") == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fall.svg", "file.pdf", "leo.oem"]
    assert run("plot orbit leo.oem") == 2
    assert "-o picture.png" in capsys.readouterr().err


def test_the_height_against_dates(leo, ax):
    dates, km = plots.height(leo, ax=ax).lines[0].get_data()
    assert (dates[0], dates[-1]) == (np.datetime64("2021-03-01T00"), np.datetime64("2021-03-01T05"))
    below = EarthLocation.from_geocentric(*leo.rv(5 * u.h, "ITRF")[0])
    assert km[-1] == pytest.approx(below.height.to_value(u.km), abs=1e-3)


def test_many_revolutions_are_a_band_from_perigee_to_apogee(ax):
    angles = [0, 20, 70, 25] * u.deg
    orbit = Orbit.from_classical(26600 * u.km, 0.74 * u.one, *angles, EPOCH, frame="TOD")
    low, high = plots.height(orbit.ephemeris(1 * u.yr, model=TwoBody()), ax=ax).lines
    np.testing.assert_allclose(low.get_ydata(), 26600 * 0.26 - 6378.137, atol=0.5)
    np.testing.assert_allclose(high.get_ydata(), 26600 * 1.74 - 6378.137, atol=0.5)


def test_mean_elements_have_the_drift_and_none_of_the_ripple(orbit, ax):
    a, raan = plots.mean_elements(orbit.ephemeris(2 * u.day), ["a", "raan"])
    assert np.ptp(a.lines[0].get_ydata()) < 0.02
    drift = -9.964 * (6378.137 / 7000) ** 3.5 * np.cos(np.radians(51.6))
    assert np.diff(raan.lines[0].get_ydata()[[0, -1]])[0] == pytest.approx(2 * drift, rel=0.01)
    assert raan.get_xlabel() == "Date (UTC)"


@pytest.mark.parametrize("kind", ["orbit", "ground_track", "height", "error", "elements"])
def test_several_objects_share_the_axes_and_the_clock(kind, leo, ax):
    later = Orbit.from_vectors(leo.orbit.r, leo.orbit.v, EPOCH + 1 * u.h, name="_b")
    names = ["a"] * (kind == "elements")
    getattr(plots, kind)([leo, later.ephemeris(5 * u.h)], *names, ax=ax)
    assert [text.get_text().strip() for text in ax.get_legend().texts] == [leo.name, "_b"]
    assert ax.get_title().startswith("2 objects")
    if kind in ("error", "elements"):
        np.testing.assert_allclose(ax.lines[1].get_xdata()[[0, -1]], [1, 6])
    ax.figure.savefig(io.BytesIO(), dpi=20)


def test_the_moon_stands_still_in_the_turning_frame(ax):
    orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 10.58, 0] * u.km / u.s, EPOCH)
    plots.orbit(orbit.ephemeris(4 * u.day), ax=ax, frame="EARTH_MOON")
    _, moon = ax.patches
    assert 3.5e5 < moon.center[0] < 4.1e5 and abs(moon.center[1]) < 50 and moon.radius == 1737.4
    assert [text.get_text() for text in ax.texts] == ["Moon"]


def test_a_ground_track_on_the_moon(ax):
    state = [1900, 0, 0] * u.km, [0, 1, 1.3] * u.km / u.s
    ephemeris = Orbit.from_vectors(*state, EPOCH, center="MOON").ephemeris(3 * u.h)
    x, y, z = ephemeris.rv(0 * u.s, "MOON_ME")[0].value
    first = plots.ground_track(ephemeris, ax=ax).lines[0].get_xydata()[0]
    np.testing.assert_allclose(np.radians(first), np.arctan2([y, z], [x, np.hypot(x, y)]))
    assert not ax.collections and "MOON_ME" in ax.get_xlabel()


def test_an_angle_that_starts_just_below_a_turn_is_not_drawn_a_turn_too_high():
    angles = [98, 359.9, 0, 0] * u.deg
    ephemeris = Orbit.from_classical(7000 * u.km, 0.001, *angles, EPOCH).ephemeris(2 * u.day)
    degrees = plots.elements(ephemeris, "raan").lines[0].get_ydata()
    assert degrees[[0, -1]] == pytest.approx([-0.1, 1.9], abs=0.05)
