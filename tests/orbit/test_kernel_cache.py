"""Machine code on disk: whatever is wrong with the cache, the kernel still gives its result."""

import errno
import sys
from pathlib import Path

import numpy as np
import pytest

from orbitf._propagation import integrals
from orbitf._segments.records import INTEGRATOR_STATE, VARIABLES
from orbitf._simd import cache, compilation, second_process


def arguments():
    state = np.array([2.0, 0, 0, 0, 0.5, 0])
    start = np.array([1.0, 0.1]), 0.0, state, state
    return *start, np.zeros(1, INTEGRATOR_STATE), np.zeros(2 * VARIABLES)


def loads_from_disk(kernel=None):
    """Run a small kernel as a new process would, and check its result."""
    kernel, given = kernel or compilation.kernel(integrals.begin.py_func), arguments()
    kernel(*given)
    assert given[4]["energy"][0] == 1 / 2 - 0.5**2 / 2
    return bool(kernel.stats.cache_hits)


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(second_process, "_expected", {})
    return tmp_path


def test_a_damaged_file_is_a_miss_and_is_replaced(root):
    assert not loads_from_disk()
    (path,) = root.glob("kernels/*")
    sound = path.read_bytes()
    flipped = bytearray(sound)
    flipped[len(sound) // 3] ^= 4
    for content in (b"", sound[:-1], flipped):
        path.write_bytes(content)
        assert not loads_from_disk()
        assert loads_from_disk()


def test_a_full_disk_only_means_that_nothing_is_kept(root, monkeypatch):
    def fill_up(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert not loads_from_disk()
    assert list(root.glob("kernels/*")) == []


def test_a_folder_that_cannot_be_made_gives_way_to_the_next_or_to_none(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    roots = [tmp_path / "file" / "cache", tmp_path / "cache"]
    monkeypatch.setattr(cache, "_candidate_roots", lambda: roots)
    monkeypatch.setattr(cache, "cache_root", cache.cache_root.__wrapped__)
    assert cache.cache_root() == roots.pop()
    assert cache.cache_root() is None
    assert not loads_from_disk()


def test_a_change_to_any_source_of_a_kernel_is_a_miss(root, monkeypatch):
    loads_from_disk()
    source, indirect = cache._source, "orbitf._ks.mapping"
    monkeypatch.setattr(cache, "_source", lambda name: source(name) + "#" * (name == indirect))
    assert not loads_from_disk()


@pytest.mark.parametrize("works", [True, False])
def test_an_expected_kernel_comes_from_a_second_process_or_else_from_this(works, root, monkeypatch):
    monkeypatch.setattr(second_process, "_has_a_core_to_spare", lambda: True)
    if not works:
        monkeypatch.setattr(sys, "executable", str(root / "python"))
    kernel = compilation.kernel(integrals.begin.py_func)
    second_process.expect(kernel, arguments)
    second_process.start_expected(None, cache._is_kept, root)
    assert loads_from_disk(kernel) == works
    assert second_process._running == {}
