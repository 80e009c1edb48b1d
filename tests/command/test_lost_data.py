"""What is in the way of the output is kept, and a path that cannot serve is refused in words."""

import os
import sys
from pathlib import Path

import astropy.units as u
import pytest
from output_support import LEO, orbit_of

import orbitf
from orbitf._files import atomic_write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX descriptors and modes")
MINUTE = 1 * u.min
WRITERS = {
    "a.csv": lambda path: orbitf.write_ephemeris(orbit_of().ephemeris(MINUTE), path, step=MINUTE),
    "a.opm": lambda path: orbitf.write_orbit(orbit_of(), path),
    "a.orbitf": lambda path: orbit_of().ephemeris(MINUTE).save(path),
    "many.csv": lambda path: orbitf.write_catalogue([orbit_of()], path, MINUTE),
    "many.parquet": lambda path: orbitf.write_catalogue([orbit_of()], path, MINUTE),
}


@pytest.mark.parametrize("through_link", [False, True])
def test_a_descriptor_is_written_through_and_its_file_kept(propagate, through_link):
    Path("log").write_text("earlier\n")
    with Path("log").open("a") as log:
        Path("link").symlink_to(name := f"/dev/fd/{log.fileno()}")
        outcome = propagate(f"{LEO} --span 1min -o {'link' if through_link else name}")
        log.write("later\n")
    lines = Path("log").read_text().splitlines()
    assert (outcome.status, lines[0], lines[-1], len(lines)) == (0, "earlier", "later", 5)


def test_the_successor_of_a_private_file_is_private_while_it_is_written(tmp_path):
    (path := tmp_path / "a.csv").touch(0o600)
    with atomic_write(path):
        assert [each.stat().st_mode & 0o777 for each in tmp_path.iterdir()] == [0o600] * 2


@pytest.mark.parametrize("name", WRITERS)
def test_a_read_only_file_is_kept(name, tmp_path):
    (path := tmp_path / name).write_text("old")
    path.chmod(0o444)
    with pytest.raises(orbitf.InputError, match="read-only"):
        WRITERS[name](path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("name", WRITERS)
def test_a_path_that_cannot_serve(name, tmp_path):
    (tmp_path / name).symlink_to(tmp_path / name)
    causes = {
        tmp_path / name: "symbolic links",
        f"~no-such-user/{name}": "unknown user",
        tmp_path / f"\0{name}": "character",
        tmp_path / ("x" * 300 + name): "too long",
        tmp_path / "absent" / name: "folder",
    }
    for path, cause in causes.items():
        with pytest.raises(orbitf.InputError, match=cause):
            WRITERS[name](path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_name_that_is_not_text(name, tmp_path):
    path = tmp_path / (os.fsdecode(b"\xff") + name)
    WRITERS[name](path)
    assert list(tmp_path.iterdir()) == [path]


def test_an_objects_name_that_is_not_text(tmp_path):
    with pytest.raises(orbitf.InputError, match="Rename"):
        orbitf.write_catalogue([orbit_of(name="a\udcffb")], tmp_path / "a.parquet", MINUTE)
    assert list(tmp_path.iterdir()) == []
