"""Seeded kernels that SPICE writes, and how far our states are from those that SPICE reads.

Shared by the tests and by validation.
"""

import ctypes
import io
import struct
import warnings
from itertools import pairwise

import astropy.units as u
import erfa
import numpy as np
import spiceypy as spice
from astropy.time import TimeDelta
from numpy.polynomial import chebyshev
from spice_checks import J2000, loaded
from spiceypy.utils.libspicehelper import libspice

import orbitf

TYPES = (1, 2, 3, 5, 8, 9, 10, 12, 13, 14, 18, 19, 21)
BODY, MU = -77, 398600.4418
CODES = {"EARTH": 399, "MOON": 301, "EARTH BARYCENTER": 3, "SUN": 10}
GEOPHYSICAL = (
    [1.082616e-3, -2.53881e-6, -1.65597e-6, 7.43669161e-2, 120, 78, 6378.135, 1],
    [1.08263e-3, -2.5321e-6, -1.611e-6, 7.436685e-2, 120, 78, 6378.137, 1],
)


def dates(et):
    """Without any rounding of the seconds."""
    days = np.rint(np.divide(et, 86400))
    return J2000 + TimeDelta(days, (et - 86400 * days) / 86400, format="jd")


def conic(rng, et, is_open=False):
    """A random orbit, as a function of ET."""
    ecc = rng.choice([1.0, 1.001, 3.0]) if is_open else rng.choice([1e-3, 0.1, 0.74])
    elements = [rng.uniform(6800, 9000), ecc, *rng.uniform(0, 3, 3), rng.uniform(-0.01, 0.01)]
    return lambda times: np.array([spice.conics([*elements, et, MU], t) for t in times])


def write_segment(rng, handle, kind, start, stop, body=BODY, center=399, frame="J2000"):
    """A segment of a random orbit, whose data may reach beyond its span."""
    orbit = conic(rng, start, rng.random() < 0.2)
    first, last = start - rng.choice([0, 77.7]), stop + rng.choice([0, 55.5])
    count = int(rng.choice([30, 41, 100, 101, 230]))
    epochs = uneven(rng, first, last, count)
    head = (handle, body, center, frame, start, stop, f"ARC OF TYPE {kind}")
    degree = int(rng.integers(1, 16))
    if kind in (2, 3, 14):
        count, degree = int(rng.integers(1, 7)), int(rng.integers(2, 28))
        length = (last - first + 2e-6) / count
        edges = uneven(rng, first, last, count + 1) if kind == 14 else None
        edges = first + length * np.arange(count + 1) if edges is None else edges
        x, packets = chebyshev.chebpts1(degree + 1), []
        for a, b in pairwise(edges):
            values = orbit((a + b) / 2 + x * (b - a) / 2)[:, : 3 if kind == 2 else 6]
            series = chebyshev.chebfit(x, values, degree).T.ravel()
            packets.append(np.r_[(a + b) / 2, (b - a) / 2, series])
        if kind == 14:
            spice.spk14b(handle, head[-1], *head[1:-1], degree)
            spice.spk14a(handle, count, np.ravel(packets), edges[:-1])
            spice.spk14e(handle)
        else:
            writer = spice.spkw02 if kind == 2 else spice.spkw03
            writer(*head, length, count, degree, np.array(packets)[:, 2:].ravel(), first)
        return edges
    if kind in (8, 12):
        step = (last - first + 2e-6) / (count - 1)
        epochs = first + step * np.arange(count)
        writer, degree = (spice.spkw08, degree) if kind == 8 else (spice.spkw12, degree | 1)
        writer(*head, degree, count, orbit(epochs), first, step)
    elif kind in (9, 13):
        if abs(start) > 1e7 and rng.random() < 0.3:  # very uneven, so that SPICE's rounding shows
            epochs[3:-1:3] = epochs[2:-2:3] + 0.1
        writer, degree = (spice.spkw09, degree) if kind == 9 else (spice.spkw13, degree | 1)
        writer(*head, degree, count, orbit(epochs), epochs)
    elif kind == 5:
        reach = rng.choice([-0.2, 0, 30]) * (last - first)
        epochs = uneven(rng, first - reach, last + reach, count := int(rng.choice([2, 5, 100])))
        spice.spkw05(*head, MU * rng.uniform(0.999, 1.001), count, orbit(epochs), epochs)
    elif kind == 10:
        epochs = np.sort(start + rng.uniform(-2e5, 2e5, count := int(rng.integers(1, 6))))
        revolutions, ecc = [(15.2, 0.002), (2.006, 0.7), (1.0027, 3e-4), (4.1, 0.3)][
            rng.integers(4)
        ]
        same = [0, 0, 1e-4, *rng.uniform(0.05, 2, 2), ecc, 1, 2, revolutions * np.pi / 720]
        sets = [[*np.multiply(same, rng.normal(1, 1e-4, 9)), epoch] for epoch in epochs]
        spice.spkw10(*head, GEOPHYSICAL[rng.integers(2)], count, np.ravel(sets), epochs)
    elif kind == 18:
        subtype, degree, packets = windowed(rng, orbit, epochs, rng.integers(2))
        spice.spkw18(handle, subtype, *head[1:], degree, packets, epochs)
    elif kind == 19:
        edges = uneven(rng, first, last, int(rng.choice([2, 4, 102], p=[0.45, 0.45, 0.1])))
        lists = [
            uneven(rng, a - rng.choice([0, 9]), b, rng.integers(2, 25)) for a, b in pairwise(edges)
        ]
        parts = [windowed(rng, conic(rng, t[0]), t, rng.integers(3)) for t in lists]
        subtypes, degrees, packets = zip(*parts, strict=True)
        numbers = np.concatenate([each.ravel() for each in packets])
        counts, epochs = [len(t) for t in lists], np.concatenate(lists)
        later = int(rng.integers(2))
        fortran(
            "spkw19_", head, len(lists), counts, subtypes, degrees, numbers, epochs, edges, later
        )
        return np.r_[edges, epochs]
    else:
        size = 15 if kind == 1 else int(rng.integers(15, 26))
        lines = [line(rng, size, t, b - a, orbit([t])[0]) for a, b in pairwise(epochs) for t in [b]]
        sizes = [count - 1] + [4 * size + 11] * (kind == 21)
        fortran(f"spkw{kind:02}_", head, *sizes, np.ravel(lines), epochs[1:])
    return epochs


def uneven(rng, first, last, count):
    marks = np.r_[0, np.cumsum(rng.uniform(0.5, 1.5, count - 1))]
    return np.interp(marks, marks[[0, -1]], [first, last])


def windowed(rng, orbit, epochs, subtype):
    """The subtype, a degree that it allows, and the packets."""
    states, window = orbit(epochs), 2 * int(rng.integers(1, 5))
    if subtype == 0:
        r, v = states[:, :3], states[:, 3:]
        pull = -MU * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3
        states = np.hstack([r, v, v + 1e-4, pull])
    return int(subtype), window - 1 if subtype == 1 else 2 * window - 1, states


def line(rng, size, epoch, step, state):
    orders = rng.integers(1, size, 3)
    steps = step * np.cumsum(rng.uniform(0.5, 1.5, size)) * (np.arange(size) < orders.max())
    differences = 1e-2 * rng.normal(size=(3, size)) * 0.6 ** np.arange(size)
    reference = state.reshape(2, 3).T.ravel()
    return [epoch, *steps, *reference, *differences.ravel(), orders.max() + 1, *orders]


def fortran(name, head, *rest):
    """Call a writer that SPICE has only in its translated Fortran."""
    arguments = []
    for value in (*head, *rest):
        array = (
            np.frombuffer(value.encode(), np.uint8) if isinstance(value, str) else np.array(value)
        )
        arguments.append(array.astype(np.int32) if array.dtype.kind == "i" else array)
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in arguments]
    getattr(libspice, name)(*pointers, len(head[3]), len(head[6]))
    spice.spiceypy.check_for_spice_error(None)


def big_endian(data):
    """The same kernel as a big-endian machine writes it."""
    swapped = bytearray(data)

    def swap(form, offset):
        values = struct.unpack_from(f"<{form}", data, offset)
        struct.pack_into(f">{form}", swapped, offset, *values)
        return values

    swap("2i", 8)
    record = swap("3i", 76)[0]
    swapped[88:96] = b"BIG-IEEE"
    while record:
        base = 1024 * (int(record) - 1)
        record, _, count = swap("3d", base)
        for offset in range(base + 24, base + 24 + 40 * int(count), 40):
            first, last = swap("2d6i", offset)[-2:]
            swap(f"{last + 1 - first}d", 8 * (first - 1))
    return bytes(swapped)


def random_kernel(seed, path):
    """Write one, and return times that try it: ends, knots, the times beside them, and others.

    The seed chooses the first segment's type in turn. Segments overlap, touch or leave gaps, and a
    third of the kernels change their centre.
    """
    rng = np.random.default_rng(seed)
    origin = rng.choice([-3000.0, 7.625232e8, rng.uniform(-3e8, 8e8)])
    marks = origin + np.round(uneven(rng, 0, 7200, 7), rng.choice([0, 7]))
    centers = [399, 301] if rng.random() < 1 / 3 else [399]
    plan = []
    for number in range(rng.integers(1, 6)):
        span = np.sort(rng.choice(marks, 2, replace=False))
        kind = rng.choice(TYPES) if number else TYPES[seed % len(TYPES)]
        plan.append((int(kind), *span, BODY, int(rng.choice(centers))))
    if len(centers) > 1:
        links = [[(301, 399)], [(399, 301)], [(301, 3), (399, 3), (3, 10)]][rng.integers(3)]
        span = marks[0], marks[-1 if rng.random() < 0.8 else 3]
        plan += [(int(rng.choice(TYPES)), *span, *link) for link in links]
    handle, knots = spice.spkopn(str(path), "random", 0), []
    for place in rng.permutation(len(plan)):
        frame = spice.frmnam(int(rng.integers(1, 22)) if rng.random() < 0.6 else 1)
        epochs = write_segment(rng, handle, *plan[place], frame)
        knots += [
            *rng.choice(epochs, 8),
            *rng.choice((epochs[:-1] + epochs[1:]) / 2, 4 * (len(epochs) > 1)),
        ]
    spice.spkcls(handle)
    if rng.random() < 0.3:
        path.write_bytes(big_endian(path.read_bytes()))
    beside = np.add.outer(marks, [-1e-3, -1e-5, 0, 1e-5, 1e-3]).ravel()
    return np.r_[beside, knots, rng.uniform(marks[0], marks[-1], 60)]


def load_leap_seconds():
    """What a kernel of leap seconds holds. SPICE needs it for element sets."""
    table = [(count, f"{year}-{month:02}-01") for year, month, count in erfa.leap_seconds.get()]
    steps = [(count, spice.tparse(date)[0]) for count, date in table if date >= "1972"]
    spice.pdpool("DELTET/DELTA_AT", np.ravel(steps))
    spice.pdpool("DELTET/DELTA_T_A", [32.184])
    spice.pdpool("DELTET/K", [1.657e-3])
    spice.pdpool("DELTET/EB", [1.671e-2])
    spice.pdpool("DELTET/M", [6.239996, 1.99096871e-7])


def spice_states(path, et, body=BODY, center=399):
    """NaN where SPICE has none."""
    states = np.full((len(et), 6), np.nan)
    with loaded(path):
        load_leap_seconds()
        for row, time in enumerate(et):
            try:
                states[row] = spice.spkgeo(body, time, "J2000", center)[0]
            except spice.utils.exceptions.SpiceSPKINSUFFDATA:
                continue
    return states


def against_spice(path, et):
    """The largest misses in km and km/s, the count of states, and the times that one lacks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", orbitf.OrbitfWarning)
        found = orbitf.read_ephemerides(io.BytesIO(path.read_bytes()))
    misses, count, disputed = np.zeros(2), 0, []
    for ephemeris in (each for each in found if each.object_id == str(BODY)):
        theirs = spice_states(path, et, BODY, center := CODES[ephemeris.center])
        covered = ~np.isnan(theirs[:, 0])
        # We allow an end half a microsecond, by which a date may have been rounded.
        sides = (spice_states(path, et[~covered] + step, BODY, center) for step in (-5e-7, 5e-7))
        for time in et[~covered][np.isnan(list(sides)).all(axis=(0, 2))]:
            try:
                ephemeris.rv(dates(time))
                disputed.append(time)
            except orbitf.SpanError:
                continue
        r, v = ephemeris.rv(dates(et[covered]), "GCRF")
        apart = np.hstack([r.to_value(u.km), v.to_value(u.km / u.s)]) - theirs[covered]
        misses = np.maximum(misses, np.linalg.norm(apart.reshape(-1, 2, 3), axis=2).max(axis=0))
        count += covered.sum()
    return *misses, count, disputed
