import io
import json

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import orbitf
from orbitf import Impulse, InputError, Orbit, OrbitfWarning, TwoBody, compare
from orbitf._cli.main import main

KM_S = u.km / u.s
EPOCH = Time("2021-03-01T00:00:00", scale="utc")
R, V = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * KM_S
STATE = "--r 6778.137 0 0 --v 0 4.7635 6.01 --epoch 2021-03-01T00:00:00"
TLE = """\
1 99999U 21001A   21060.00000000  .00000000  00000-0  00000-0 0  9998
2 99999  51.6000  20.0000 0010000  70.0000  25.0000 15.50000000    18
"""


def run(line):
    return main(line.split())


@pytest.fixture(scope="module")
def leo():
    return Orbit.from_vectors(R, V, EPOCH).ephemeris(3 * u.h)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, flags):
    assert run(f"propagate {STATE} {flags} -o {name}") == 0
    return name


def table(ephemeris, seconds, rtn=(0, 0, 0), name="SAT", velocity=True):
    """A CSV of the ephemeris, displaced along its orbital axes."""
    r, v = (part.value for part in ephemeris.rv(seconds * u.s))
    radial, normal = (x / np.linalg.norm(x, axis=1)[:, None] for x in (r, np.cross(r, v)))
    r = r + rtn[0] * radial + rtn[1] * np.cross(normal, radial) + rtn[2] * normal
    header = "epoch_utc,x_km,y_km,z_km" + ",vx_km_s,vy_km_s,vz_km_s" * velocity
    rows = zip((EPOCH + seconds * u.s).isot, np.hstack([r, v]) if velocity else r, strict=True)
    lines = [f"{date},{','.join(map(str, row))},GCRF,{name}" for date, row in rows]
    return "\n".join([header + ",frame,object", *lines, ""])


def file(text):
    return io.BytesIO(text.encode())


@pytest.mark.parametrize("velocity", [True, False])
def test_a_known_displacement_comes_out_on_its_axes(leo, velocity):
    moved = table(leo, np.arange(0, 10801, 120), (0.001, -0.02, 0.3), velocity=velocity)
    result = compare(file(moved), leo)
    np.testing.assert_allclose(result.position.value, [[0.001, -0.02, 0.3]] * 91, atol=1e-9)
    expected = [0.001, 0.02, 0.3, np.linalg.norm([0.001, 0.02, 0.3])] * u.km
    assert u.allclose(result.max, expected, atol=1e-9 * u.km)
    assert u.allclose(result.rms, expected, atol=1e-9 * u.km)
    assert result.interpolation is None and "Nothing was interpolated" in str(result)
    assert np.isnan(result.velocity).all() != velocity
    backwards = compare(leo, file(moved))
    np.testing.assert_allclose(backwards.position, -result.position, atol=2e-5 * u.km)


def test_two_closed_forms_give_the_rms_over_time():
    orbit = Orbit.from_vectors(R, 1.35 * V, EPOCH)
    a, b = orbit.ephemeris(2 * u.day), orbit.ephemeris(3 * u.day, 1 * u.h, TwoBody())
    t = np.linspace(1, 48, 100_001) * u.h
    distance = np.linalg.norm(a.rv(t)[0] - b.rv(t)[0], axis=1)
    result = compare(a, b)
    assert u.isclose(result.rms.total, np.sqrt(np.mean(distance**2)), rtol=3e-3)
    assert u.isclose(result.max.total, distance.max(), rtol=1e-2)
    stepped = compare(a, b, step=1 * u.h)
    assert len(stepped) == 48 and abs((stepped.times[0] - EPOCH).sec - 3600) < 1e-9
    assert stepped.to_table()["total"].unit == u.km


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("itrf.oem", "--frame ITRF"),
        ("teme.csv", "--frame TEME"),
        ("tod.xml", "--frame TOD"),
        ("saved.orbitf", ""),
    ],
)
def test_one_trajectory_in_any_file_and_frame(leo, name, flags):
    step = "" if name.endswith("orbitf") else "--step 5min"
    assert compare(written(name, f"--span 2h {step} {flags}"), leo).max.total < 1e-8 * u.km


@pytest.mark.parametrize("scale", ["tai", "tdb"])
def test_across_time_scales_and_steps_the_finer_file_is_interpolated(scale):
    epoch = Time(getattr(EPOCH, scale), precision=9).isot
    fine = written("fine.oem", f"--epoch {epoch} --time-scale {scale} --span 2h --step 70s")
    coarse = written("coarse.oem", "--span 3h --step 5min --frame ITRF")
    for sides, finer in (((fine, coarse), "A"), ((coarse, fine), "B")):
        result = compare(*sides)
        assert len(result) == 25 and result.max.total < 1e-7 * u.km
        assert (result.interpolation.side, result.interpolation.epochs) == (finer, 20)


def test_costly_interpolation_gets_a_warning_and_its_estimate_holds():
    leo = Orbit.from_vectors(R, V, EPOCH).ephemeris(3 * u.h, model=orbitf.EarthModel(20, 20))
    a, b = (table(leo, np.arange(start, 10801, 900)) for start in (0, 450))
    with pytest.warns(OrbitfWarning, match="interpolating A"):
        result = compare(file(a), file(b))
    assert 1 * u.m < result.max.total < result.interpolation.max < 20 * result.max.total


def test_segments_are_never_bridged():
    burn = "--span 2h --impulse 1h RTN 0.1 0.2 0.3"
    a, b = written("a.oem", f"{burn} --step 50s"), written("b.oem", f"{burn} --step 71s")
    orbit = Orbit.from_vectors(
        R, V, EPOCH, maneuvers=[Impulse(1 * u.h, [0.1, 0.2, 0.3] * KM_S, "RTN")]
    )
    for result in (compare(a, b), compare(orbit, b), compare(a, orbit)):
        assert result.max.total < 1e-7 * u.km
        assert np.abs(result.velocity).max() < 1e-8 * KM_S
        assert np.isclose(result.t.value, 3600).sum() == 2


def test_gaps_are_never_bridged(leo):
    holed = table(leo, np.r_[0:3001:60, 4200:9001:60])
    result = compare(file(holed), file(table(leo, np.arange(0, 10801, 250))))
    assert (len(result), result.skipped) == (33, 4) and result.max.total < 1e-7 * u.km
    with pytest.raises(InputError, match="never bridged"):
        compare(file(holed), file(table(leo, np.array([3100, 3700]))))


def test_a_short_file_between_two_epochs_of_a_coarser_one(leo):
    short, coarse = table(leo, np.arange(3610, 3700, 10)), table(leo, np.arange(0, 10801, 120))
    result = compare(file(short), file(coarse))
    assert len(result) == 9 and result.interpolation.side == "B" and result.max.total < 1e-7 * u.km


def test_a_single_state_is_propagated_over_the_other_sides_times(leo):
    later = leo.orbit_at(2 * u.h)
    samples = table(leo, np.arange(0, 3601, 600))
    assert compare(later, file(samples)).max.total < 1e-9 * u.km
    assert compare(leo, later).max.total < 1e-9 * u.km
    assert compare(later, file(samples), model=TwoBody()).max.total > 10 * u.km
    at_epoch = compare(leo.orbit, later)
    assert len(at_epoch) == 1 and at_epoch.max.total < 1e-9 * u.km
    assert compare(later, leo.orbit, span=-1 * u.day).t[-1].value == pytest.approx(86400)


def test_objects_are_chosen_by_name(leo):
    seconds = np.arange(0, 3601, 600)
    one, two = table(leo, seconds, name="ONE"), table(leo, seconds, (1, 0, 0), name="TWO")
    both = one + two.partition("\n")[2]
    with pytest.raises(InputError, match="2 objects: ONE, TWO"):
        compare(file(both), leo)
    assert compare(file(both), leo, object="two").max.radial.value == pytest.approx(1)
    assert compare(file(both), file(two)).max.total == 0
    result = compare(file(both), file(both), object=("ONE", "TWO"))
    np.testing.assert_allclose(result.position[:, 0].value, -1)


def test_refusals(leo):
    with pytest.raises(InputError, match=r"do not overlap: A covers 2021-03-01T00:00:00\.000 to"):
        compare(leo, leo.orbit.ephemeris(5 * u.h, 4 * u.h))
    with pytest.raises(InputError, match="centred on MARS and B on EARTH"):
        compare(Orbit.from_vectors(R, V / 3, EPOCH, center="MARS"), leo)
    for keywords, message in (
        ({"model": TwoBody()}, "both sides are ephemerides"),
        ({"step": 0 * u.s}, "above zero"),
        ({"step": 1 * u.us}, "limit"),
        ({"step": 60}, "step"),
    ):
        with pytest.raises(InputError, match=message):
            compare(leo, leo, **keywords)
    with pytest.raises(InputError, match="must be a file"):
        compare(leo, np.zeros((5, 6)))


def test_the_command(tmp_path, capsys):
    a = written("a.oem", "--span 2h --step 60s --model twobody")
    b = written("b.csv", "--span 2h --step 90s --frame ITRF")
    assert main(["compare", a, b, "--json", "--plot", "d.png", "-o", "d.csv"]) == 0
    summary = json.loads(capsys.readouterr().out)
    rows = np.genfromtxt("d.csv", delimiter=",", names=True)
    assert summary["epochs"] == len(rows) == 81 and summary["interpolation"]["side"] == "A"
    assert summary["max_km"]["along_track"] == np.abs(rows["along_track_km"]).max() > 10
    assert summary["rms_km"]["total"] == pytest.approx(np.sqrt(np.mean(rows["distance_km"] ** 2)))
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")

    assert main(["compare", a, b, "--limit", "1"]) == 1
    assert "cross-track" in capsys.readouterr().out
    assert main(["compare", a, b, "--propagate", "--limit", "1e-8"]) == 0
    assert main(["compare", a, b, "--model", "twobody"]) == 2
    assert "--propagate" in capsys.readouterr().err


def test_the_command_propagates_a_tle(tmp_path, capsys):
    (tmp_path / "sat.tle").write_text(TLE)
    assert run("propagate sat.tle --span 2h --step 10min --model zonal -o z.oem") == 0
    assert run("compare sat.tle z.oem --model zonal --limit 1e-8") == 0
    assert run("compare sat.tle z.oem --limit 1e-3") == 1
    assert "propagated with" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_a_real_gps_orbit(samples):
    (path,) = (samples / "sp3").iterdir()
    (start,) = orbitf.read_orbits(path, "G05")
    result = compare(start, path, model=orbitf.EarthModel(4, 4))
    assert len(result) == 96 and 1 * u.m < result.max.total < 1 * u.km
    assert compare(start, path, model=TwoBody()).max.total > 5 * u.km


@pytest.mark.parametrize(("usable", "epochs"), [(("00:10", "00:30"), 5), (("00:11", "00:12"), 13)])
def test_only_the_usable_part_of_a_segment_is_compared(leo, tmp_path, usable, epochs, recwarn):
    text = (tmp_path / written("all.oem", "--span 1h --step 5min")).read_text()
    keys = zip(("START", "STOP"), usable, strict=True)
    limits = "".join(f"USEABLE_{key}_TIME = 2021-03-01T{clock}:00\n" for key, clock in keys)
    assert len(compare(file(text.replace("STOP_TIME", limits + "STOP_TIME")), leo)) == epochs
    assert any("ignored" in str(note.message) for note in recwarn) == (epochs == 13)
