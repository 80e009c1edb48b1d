import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.polynomial.polynomial import polyval
from orbit_support import CASES, KM_S, LEO, orbit_of, relative_errors, states_at

from orbitf import (
    J2,
    EarthModel,
    Ephemeris,
    FiniteBurn,
    FormatError,
    Impulse,
    InputError,
    OrbitfError,
    OrbitfWarning,
    Spacecraft,
    TwoBody,
    Zonal,
)
from orbitf._ks.mapping import about_pole, to_space
from orbitf._orbit.orbit import Orbit
from orbitf._trajectory.saved import container
from orbitf._trajectory.saved.storage import MAGIC

VERSION_1 = Path(__file__).with_name("version_1.orbitf")
MODELS = [TwoBody(), J2(pole="epoch"), Zonal.earth(4), EarthModel(4, 4, srp=0.02 * u.m**2 / u.kg)]


def loads(data):
    return Ephemeris._from_bytes(data, "The file")


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_reloaded_file_gives_the_same_bits(model, tmp_path):
    plan = [
        Impulse(1 * u.h, [0, 0.01, 0] * KM_S, "RTN"),
        FiniteBurn(2 * u.h, 1 * u.min, [0, 0, 1] * u.cm / u.s**2),
    ]
    orbit = orbit_of(
        LEO, epoch=Time("2024-03-01T00:00:07.123456789"), frame="TEME", name='=é"\n',
        spacecraft=Spacecraft(mass=5 * u.kg, srp_coefficient=1.3), maneuvers=plan,
    )  # fmt: skip
    saved = orbit.ephemeris(1 * u.day, -1 * u.h, model)
    saved.save(tmp_path / "a.orbitf")
    loaded = Ephemeris.load(tmp_path / "a.orbitf")
    for times in (np.linspace(-3600, 86400, n) * u.s for n in (26, 5001)):
        for frame in (None, "ITRF"):
            assert all(map(np.array_equal, loaded.rv(times, frame), saved.rv(times, frame)))
        assert np.array_equal(loaded.error_estimate(times), saved.error_estimate(times))
    assert (loaded.model, loaded.tol, loaded.start) == (model, saved.tol, saved.start)
    assert (repr(loaded.orbit), loaded.orbit.spacecraft) == (repr(orbit), orbit.spacecraft)
    assert (loaded.orbit.propagate(3 * u.h, model).r == orbit.propagate(3 * u.h, model).r).all()


def test_the_version_1_file_still_opens():
    """It holds windows, and the steps of a burn of no thrust, on the reference orbit iss."""
    ephemeris, case = Ephemeris.load(VERSION_1), CASES["iss"]
    assert relative_errors(states_at(ephemeris, case["t"][2:6]), case["states"][2:6]).max() < 3e-13
    assert relative_errors(states_at(ephemeris, 3600), case["states"][4]) < 3e-15
    assert (ephemeris.model, ephemeris.orbit.name) == (J2(), "iss")
    assert ephemeris.span.value.tolist() == [-600, 86400]
    assert ephemeris.maneuvers[0].duration == 200 * u.s
    assert 0 < ephemeris.error_estimate(1 * u.day) < 1 * u.mm


def test_a_users_force_is_named_but_not_stored(tmp_path):
    def sail(t, r, v):
        return [0, 0, 1e-9]

    orbit_of(LEO).ephemeris(1 * u.h, model=J2(forces=[sail])).save(tmp_path / "a")
    loaded = Ephemeris.load(tmp_path / "a")
    assert "sail" in repr(loaded.model)
    with pytest.raises(InputError, match="'sail' is not stored"):
        loaded.orbit.propagate(1 * u.h, loaded.model)


def test_an_orbit_keeps_the_model_that_it_was_fitted_with(tmp_path):
    fitted = Orbit.from_state_km(LEO, (2460000.5, 0.0), model=Zonal.earth(4))
    fitted.ephemeris(1 * u.h, model=J2()).save(tmp_path / "a")
    loaded = Ephemeris.load(tmp_path / "a")
    assert (loaded.orbit.model, loaded.model) == (Zonal.earth(4), J2())


@pytest.fixture(scope="module")
def version_2(tmp_path_factory):
    """Windows on 34 nodes, which fill no whole vectors, and the steps of a burn."""
    path = tmp_path_factory.mktemp("saved") / "a.orbitf"
    burn = FiniteBurn(2 * u.h, 1 * u.min, [0, 0, 1] * u.cm / u.s**2)
    orbit = orbit_of(LEO, name="kite", spacecraft=Spacecraft(mass=5 * u.kg), maneuvers=[burn])
    orbit.ephemeris(3 * u.h, M=34).save(path)
    return path.read_bytes()


def header_and_rest(content):
    end = 16 + int.from_bytes(content[12:16], "little")
    return json.loads(content[16:end]), content[end:-32]


def with_checksum(body):
    return body + hashlib.sha256(body).digest()


def with_header(content, header):
    text = json.dumps(header).encode()
    length = len(text).to_bytes(4, "little")
    return with_checksum(content[:12] + length + text + header_and_rest(content)[1])


def with_array(content, name, change):
    header, arrays = container.read(content, "The file")
    container.write(stream := io.BytesIO(), header, {**arrays, name: change(arrays[name])})
    return stream.getvalue()


@pytest.mark.parametrize("name", ["iss", "gto"])
def test_the_file_can_be_evaluated_from_what_its_header_says(name, tmp_path):
    ephemeris = orbit_of(CASES[name]["state"]).ephemeris(2 * u.day)
    ephemeris.save(tmp_path / "a")
    header, data = header_and_rest((tmp_path / "a").read_bytes())
    arrays, stream = {}, io.BytesIO(data)
    for entry in header["arrays"]:
        arrays[entry["name"]] = np.frombuffer(stream.read(8 * entry["shape"][0]), entry["type"])
    s = {key.split("/")[1]: a[0] for key, a in arrays.items() if key.startswith("segments/")}
    nodes, degree, theta = s["nodes"], s["degree"], 4.321
    start, means, waves, _ = np.split(
        arrays["coefficients"], np.cumsum([9, 9 * (degree + 1), 9 * degree * nodes])
    )
    cosine, sine = np.cos(theta), np.sin(theta)
    shear, stretch = s.get("node_shear", 0), s.get("node_stretch", 0)
    psi = 2 * np.arctan2((1 + stretch) * sine, cosine + shear * sine)
    modes = np.exp(1j * psi * np.fft.fftfreq(nodes, 1 / nodes)) / nodes
    waves = (np.fft.fft(waves.reshape(degree, 9, nodes)) @ modes).real
    x = theta * s["x_per_theta"]
    y = start + polyval(x, means.reshape(-1, 9)) + polyval(x, waves)
    ks, w = y[:4] * cosine + y[4:8] * sine, y[4:8] * cosine - y[:4] * sine
    t = s["origin"] + s["period"] * theta / np.pi + s["time_unit"] * y[8]
    t -= s["time_per_product"] * (ks @ w)
    ks = about_pole(ks, np.cos(s["turn_rate"] * theta), np.sin(s["turn_rate"] * theta))
    assert relative_errors(states_at(ephemeris, t), np.array(to_space(ks, ks))) < 2e-14


@pytest.mark.parametrize("version", [1, 2])
def test_a_flipped_bit_or_a_cut_is_refused(version, version_2):
    content, random = (
        version_2 if version == 2 else VERSION_1.read_bytes(),
        np.random.default_rng(0),
    )
    for bit in [*range(8 * 16), *random.integers(8 * len(content), size=200)]:
        damaged = bytearray(content)
        damaged[bit // 8] ^= 1 << bit % 8
        for data in (bytes(damaged), content[: bit // 8]):
            with pytest.raises(FormatError, match="damaged"):
                loads(data)


def replacements(value, wrong):
    """Copies of a JSON value, each with one of its parts replaced."""
    yield wrong
    if isinstance(value, dict):
        for key in value.keys() - {"layout"}:
            yield from ({**value, key: new} for new in replacements(value[key], wrong))
    elif isinstance(value, list) and value:
        yield from ([new, *value[1:]] for new in replacements(value[0], wrong))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "wrong", [None, "x", -7, 10**400, [], [[1]], {"a": 1}, float("nan")], ids=lambda w: str(w)[:9]
)
def test_a_header_with_a_wrong_type_gives_a_refusal_or_a_usable_ephemeris(wrong, version_2):
    for header in replacements(header_and_rest(version_2)[0], wrong):
        with suppress(OrbitfError):
            loaded = loads(with_header(version_2, header))
            assert repr(loaded).startswith("<Ephemeris")
            assert isinstance(loaded.name, str | None)
            assert np.isfinite(loaded.orbit_at(1 * u.h).propagate(1 * u.s, loaded.model).r).all()


@pytest.mark.parametrize(
    "model",
    [
        {"name": "J2"},
        {"name": "Zonal"},
        {"name": "Zonal", "j": []},
        {"name": "TwoBody", "j2": 1e-3},
    ],
    ids=str,
)
def test_a_model_whose_coefficients_do_not_fit_its_kind_is_refused(model, version_2):
    header = header_and_rest(version_2)[0]
    del header["model"]["j2"]
    header["model"] |= model
    with pytest.raises(FormatError, match=r"damaged.*cannot have \d zonal"):
        loads(with_header(version_2, header))


@pytest.mark.parametrize("scale", [0.0, 1 + 1e-9, 1e308])
def test_axes_that_would_stretch_the_states_are_refused(scale, version_2):
    header = header_and_rest(version_2)[0] | {"axes": (scale * np.eye(3)).tolist()}
    with pytest.raises(FormatError, match="not orthonormal"):
        loads(with_header(version_2, header))


def test_a_newer_version_and_other_files_are_refused(tmp_path):
    with pytest.raises(FormatError, match=r"version 3, from a newer orbitf.*upgrade"):
        loads(MAGIC + b"\x03" + VERSION_1.read_bytes()[len(MAGIC) + 1 :])
    with pytest.raises(FormatError, match="not a saved ephemeris"):
        Ephemeris.load(__file__)
    with pytest.raises(InputError, match="Cannot read"):
        Ephemeris.load(tmp_path / "absent")


@pytest.mark.parametrize("change", [-1, 1, 2, 40, 2**62])
@pytest.mark.parametrize("field", ["nodes", "degree"])
def test_segments_that_do_not_fit_their_coefficients_are_refused(field, change, version_2):
    damaged = with_array(version_2, f"segments/{field}", lambda sizes: sizes + change)
    with pytest.raises(FormatError, match="do not fit"):
        loads(damaged)


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        (1e308, "far too large"),
        (np.nan, "not finite"),
        (-np.inf, "not finite"),
        (0.0, "give no states"),
    ],
)
def test_coefficients_that_give_no_finite_states_are_refused(size, cause, version_2):
    damaged = with_array(version_2, "coefficients", lambda c: np.full_like(c, size))
    with pytest.raises(FormatError, match=cause):
        loads(damaged)


def test_a_segment_whose_states_are_near_overflow_is_refused(version_2):
    # The first eight numbers are the start of the first window.
    damaged = with_array(version_2, "coefficients", lambda c: np.append(1e40 * c[:8], c[8:]))
    with pytest.raises(FormatError, match="give no states"):
        loads(damaged)


def test_a_file_with_crude_settings_opens(tmp_path):
    with pytest.warns(OrbitfWarning, match="Raise M and d"):
        saved = orbit_of(CASES["gto"]["state"]).ephemeris(20 * u.day, M=8)
    saved.save(tmp_path / "a")
    times = np.linspace(0, 20, 50) * u.day
    assert np.array_equal(Ephemeris.load(tmp_path / "a").rv(times)[0], saved.rv(times)[0])


@pytest.mark.parametrize("column", [2, 4, 5], ids=["offset", "vectors", "degree"])
def test_version_1_segments_that_point_outside_their_numbers_are_refused(column):
    body = bytearray(VERSION_1.read_bytes()[:-32])
    first_segment = len(body) - len(header_and_rest(VERSION_1.read_bytes())[1])
    np.frombuffer(body, "<i8", 6, first_segment)[column] += 100_000
    with pytest.raises(FormatError, match="do not fit"):
        loads(with_checksum(bytes(body)))
