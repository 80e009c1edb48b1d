import hashlib
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from orbit_support import CASES, KM_S, LEO, orbit_of, relative_errors, states_at

from orbitf import (
    J2,
    EarthModel,
    Ephemeris,
    FiniteBurn,
    FormatError,
    Impulse,
    InputError,
    Spacecraft,
    TwoBody,
    Zonal,
)
from orbitf._orbit import storage
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.storage import MAGIC

VERSION_1 = Path(__file__).with_name("version_1.orbitf")
MODELS = [TwoBody(), J2(pole="epoch"), Zonal.earth(4), EarthModel(4, 4, srp=0.02 * u.m**2 / u.kg)]


def loads(data):
    return storage.loads(data, "The file", Orbit, Ephemeris)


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


@given(st.data())
def test_any_damage_is_refused(data):
    content = bytearray(VERSION_1.read_bytes())
    position = data.draw(st.integers(0, len(content) - 1))
    with pytest.raises(FormatError, match="damaged"):
        loads(bytes(content[:position]))
    content[position] ^= data.draw(st.integers(1, 255))
    with pytest.raises(FormatError, match="damaged"):
        loads(bytes(content))


def test_a_newer_version_and_other_files_are_refused(tmp_path):
    with pytest.raises(FormatError, match=r"version 2, from a newer orbitf.*upgrade"):
        loads(MAGIC + b"\x02" + VERSION_1.read_bytes()[len(MAGIC) + 1 :])
    with pytest.raises(FormatError, match="not a saved ephemeris"):
        Ephemeris.load(__file__)
    with pytest.raises(InputError, match="Cannot read"):
        Ephemeris.load(tmp_path / "absent")


@pytest.mark.parametrize("field", ["offset", "degree", "vectors"])
def test_pieces_that_point_outside_their_numbers_are_refused(field):
    pieces = Ephemeris.load(VERSION_1)._form.segments
    wrong = pieces.copy()
    wrong[field][-1] += 40
    body = VERSION_1.read_bytes()[:-32].replace(pieces.tobytes(), wrong.tobytes())
    with pytest.raises(FormatError, match="do not fit"):
        loads(body + hashlib.sha256(body).digest())
