"""The root search, on plain functions whose roots are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitf._events.crossings import Piece, UnresolvedError, find_crossings


def piece(function, start, stop, panels=8, noise=1e-14):
    def with_noise(times):
        return function(times.ravel()).reshape(times.shape), np.full(len(times), noise)

    return Piece(np.linspace(start, stop, panels + 1), function, with_noise)


def search(*args, **options):
    return find_crossings([piece(*args, **options)])


def test_roots_on_panel_edges_and_on_both_ends_count_once():
    found = search(lambda t: np.sin(np.pi * t), -4, 4, panels=16)
    np.testing.assert_allclose(found.seconds, np.arange(-4, 5), rtol=0, atol=1e-12)
    assert found.rising.tolist() == [True, False] * 4 + [True]
    assert not found.jumps.any()


@pytest.mark.parametrize("depth", [1e-2, 1e-6, 1e-10, 1e-13])
@pytest.mark.parametrize("centre", [0.0, 0.3217, 1.0])
def test_a_graze_between_samples_gives_both_crossings(depth, centre):
    found = search(lambda t: 2 * np.sin((t - centre) / 2) ** 2 - depth, -4, 4)
    half = 2 * np.arcsin(np.sqrt(depth / 2))
    np.testing.assert_allclose(found.seconds, [centre - half, centre + half], rtol=0, atol=2e-10)
    assert found.rising.tolist() == [False, True]


@pytest.mark.parametrize("start", [-3.0, 0.0])
@pytest.mark.parametrize("lift", [0.0, 1e-12])
def test_a_touch_is_no_crossing(start, lift):
    assert search(lambda t: 1 - np.cos(t) + lift, start, 2 * np.pi).seconds.size == 0


@given(st.lists(st.integers(-3900, 3900), min_size=1, max_size=5, unique=True), st.integers(0, 3))
def test_clusters_of_roots_are_told_apart(places, crowding):
    roots = np.sort(places) / 1000 / 10**crowding + 0.05
    found = search(lambda t: np.prod(t[:, None] - roots, axis=1), -4, 4, panels=3, noise=0)
    np.testing.assert_allclose(found.seconds, roots, rtol=0, atol=2e-10)


def test_a_dip_with_a_kink_is_found():
    for centre in np.linspace(0.01, 0.99, 23):
        found = search(lambda t, centre=centre: np.abs(t - centre) - 1e-5, 0, 1, panels=1)
        np.testing.assert_allclose(found.seconds, [centre - 1e-5, centre + 1e-5], atol=1e-10)


def test_a_function_far_faster_than_the_grid():
    found = search(lambda t: np.sin(np.pi * t), 0.5, 20_000.5, noise=1e-10)
    np.testing.assert_allclose(found.seconds, np.arange(1, 20_001), rtol=0, atol=1e-9)


def test_roots_between_batches_count_once():
    found = search(lambda t: np.sin(np.pi * t), 0, 10_000, panels=20_000, noise=1e-10)
    np.testing.assert_allclose(found.seconds, np.arange(10_001), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("beyond", "count"), [(-1e-8, 1), (0, 1), (1e-8, 1), (1e-6, 0)])
def test_a_root_a_hair_beyond_an_end_is_on_it(beyond, count):
    assert search(lambda t: t - 1 - beyond, 0, 1).seconds.size == count
    assert search(lambda t: t + beyond, 0, 1).seconds.size == count


def test_noise_inside_the_band_is_flat_and_outside_it_is_refused():
    random = np.random.default_rng(1)
    found = search(lambda t: random.uniform(-1e-14, 1e-14, t.shape), 0, 100)
    assert found.flat and found.seconds.size == 0
    with pytest.raises(UnresolvedError):
        search(lambda t: random.uniform(-1, 1, t.shape), 0, 100, panels=1)


def test_a_jump_is_located_and_marked():
    found = search(lambda t: t % 2 - 1, 0.5, 3.5, panels=5)
    np.testing.assert_allclose(found.seconds, [1, 2, 3], rtol=0, atol=1e-9)
    assert found.jumps.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("before", "after", "rising"),
    [
        (lambda t: t, lambda t: 3 * t, [True]),
        (lambda t: t - 1, lambda t: t + 1, [True]),
        (lambda t: t, lambda t: -t, []),
        (lambda t: -t, lambda t: 0 * t, [False]),
        (lambda t: 0 * t, lambda t: t, [True]),
        (lambda t: 0 * t, lambda t: t + 1, []),
    ],
)
def test_where_two_pieces_meet(before, after, rising):
    found = find_crossings([piece(before, -1, 0), piece(after, 0, 1)])
    assert found.seconds.tolist() == [0.0] * len(rising)
    assert found.rising.tolist() == rising


@given(st.lists(st.floats(-3.9, 3.9), min_size=2, max_size=5))
def test_roots_that_share_a_panel_are_all_found_to_rounding(roots):
    roots = np.sort(roots) + 1e-3 * np.arange(len(roots))
    found = search(lambda t: np.sin((t[:, None] - roots) / 4).prod(axis=1), -4, 4, 2, noise=0)
    np.testing.assert_allclose(found.seconds, roots, rtol=0, atol=2e-10)


def test_a_peak_at_a_kink_just_inside_a_panel_is_found():
    found = search(lambda t: 5e-4 - np.sin(2 * abs(t - 1e-3)), 0, 1, panels=1)
    np.testing.assert_allclose(found.seconds, [7.5e-4, 12.5e-4], rtol=0, atol=1e-9)
