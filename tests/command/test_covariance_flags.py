"""A covariance, partials, elements and designs, from the command's flags to its files."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from output_support import EPOCH, LEO, orbit_of

from orbitf import EarthModel, Ephemeris, ExponentialDrag, Impulse, read_orbits

START = f"{LEO} --epoch {EPOCH}"
SIGMAS = np.array([0.005, 0.02, 0.01, 2e-5, 5e-6, 1e-5])
SIGMA = f"--sigma {' '.join(map(str, SIGMAS))} --covariance-frame RTN"
P = np.diag(SIGMAS**2)
P[0, 4] = P[4, 0] = -2e-8


def sigmas_in(table):
    names = [f"sigma_{x}_km" for x in "rtn"] + [f"sigma_v{x}_km_s" for x in "rtn"]
    return np.transpose([table[name] for name in names])


def test_with_parameters_and_a_manoeuvre(propagate):
    table = propagate(
        f"{START} {SIGMA} --model earth --degree 4 --drag 0.01 --impulse 1h TNW 0.001 0 0 "
        "--parameter-sigma drag=0.002 --parameter-sigma maneuver[0]=0.02 "
        "--span 3h --step 3h --columns sigma"
    ).table
    orbit = orbit_of().with_covariance(
        np.diag(SIGMAS**2), "RTN", {"drag": 0.002, "maneuver[0]": 0.02}
    )
    model = EarthModel(4, drag=ExponentialDrag(0.01 * u.m**2 / u.kg))
    impulse = Impulse(1 * u.h, [1, 0, 0] * u.m / u.s, "TNW")
    later = orbit.propagate(3 * u.h, model, maneuvers=[impulse]).covariance_in("RTN")
    np.testing.assert_allclose(sigmas_in(table), [SIGMAS, np.sqrt(np.diag(later))], rtol=1e-9)


@pytest.mark.parametrize("name", ["a.opm", "a.opm.xml", "a.oem", "a.xml", "a.orbitf"])
def test_it_goes_on_from_each_file(propagate, name):
    end = "--stop 2024-03-01T02:00:00 --start 2024-03-01T02:00:00 --columns sigma"
    span = "--span 1h" if "opm" in name else "--start 1h --stop 2h --step 10min"
    assert propagate(f"{START} {SIGMA} {span} -o {name}").status == 0
    direct, resumed = (propagate(f"{source} {end}").table for source in (f"{START} {SIGMA}", name))
    np.testing.assert_allclose(sigmas_in(resumed), sigmas_in(direct), rtol=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "# km, km/s\n" + "\n".join(" ".join(map(str, row)) for row in P),
        "\r\n".join(",".join(map(str, row[: i + 1])) for i, row in enumerate(P)),
        "\n".join(";".join(map(str, row)) for row in P).replace(".", ","),
        str(P.tolist()),
    ],
)
def test_a_file_of_numbers(propagate, text):
    Path("p.txt").write_text(text)
    propagate(f"{START} --covariance p.txt --covariance-frame TEME --span 0s -o a.opm")
    propagate(f"{START} --covariance a.opm --span 0s -o b.opm")
    np.testing.assert_allclose(read_orbits("b.opm")[0].covariance_in("TEME"), P, atol=1e-18)


def test_partials_are_saved(propagate):
    propagate(f"{START} --span 1h --partials -o a.orbitf")
    wanted = orbit_of().ephemeris(1 * u.h, partials=True).stm(1 * u.h)
    assert (Ephemeris.load("a.orbitf").stm(1 * u.h) == wanted).all()
    assert propagate("a.orbitf --columns stm").table["stm_x_vy"][-1] == wanted[0, 4]


def test_elements_in_and_out(propagate):
    numbers = f"7000 0.01 50 10 20 30 --epoch {EPOCH} --span 1h --step 1h --columns elements,mean"
    plain, mean = (propagate(f"--{kind}elements {numbers}").table for kind in ("", "mean-"))
    assert plain["a_km"][0] == pytest.approx(7000, rel=1e-13) and plain["nu_deg"][0] > 30.5
    assert mean["mean_a_km"] == pytest.approx(7000, rel=1e-11) and mean["a_km"][0] != 7000
    assert mean["mean_anomaly_deg"][0] == pytest.approx(30, rel=1e-10)


def test_designs(propagate):
    rest = f"--model zonal --degree 3 --epoch {EPOCH} --span 30d --step 30d --columns mean"
    both = propagate(f"--sun-synchronous 700 10:30 --frozen {rest}").table
    assert np.diff(both["mean_raan_deg"]) % 360 == pytest.approx(30 * 0.98561, rel=1e-4)
    for table in both, propagate(f"--frozen 700 50 {rest}").table:
        assert table["mean_argp_deg"] == pytest.approx(90, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (f"{START} --sigma 500 500 500 1 1 1", "m² taken for km²"),
        (f"{START} --sigma -1 1 1 0 0 0", "negative"),
        (f"{START} --covariance-frame RTN", "needs --sigma"),
        (f"{START} --covariance p.txt", "3 numbers in 1 rows"),
        (f"{START} --parameter-sigma drag", "NAME=VALUE"),
        (f"{START} --frozen 700 50", "both give the state"),
        ("--frozen 700", "ALTITUDE and INC"),
        ("--sun-synchronous high 10:30", "not a number"),
    ],
)
def test_refusals(propagate, flags, words):
    Path("p.txt").write_text("1 2 3")
    outcome = propagate(f"{flags} --span 1h")
    assert outcome.status == 2 and words in outcome.err.replace("m^2", "m²")


def test_process_noise_is_that_of_python_and_goes_on_through_an_opm(propagate):
    run = f"{LEO} --epoch {EPOCH} --model earth --degree 2 --drag 0.02"
    noise = "--drag-noise --acceleration-noise 0 1e-7 0 --correlation-time 2h"
    assert propagate(f"{run} {noise} --span 1h -o cut.opm").status == 0
    later = "cut.opm --model earth --degree 2 --drag 0.02 --parameter-sigma srp=0 --span 2h"
    assert propagate(f"{later} -o end.opm").status == 0
    model = EarthModel(2, 2, drag=ExponentialDrag(0.02 * u.m**2 / u.kg))
    orbit = orbit_of().with_process_noise(0.15, 2 * u.h, acceleration=[0, 1e-7, 0] * u.m / u.s**2)
    expected = np.diag(orbit.propagate(3 * u.h, model).covariance)
    np.testing.assert_allclose(np.diag(read_orbits("end.opm")[0].covariance), expected, 0.01)
    assert "percent" in propagate(f"{run} --drag-noise 15 --span 1min -o a.opm").err
    assert "needs --drag-noise" in propagate(f"{run} --correlation-time 1d --span 1min").err
