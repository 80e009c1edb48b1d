"""What reading makes of a file with one bit flipped."""

import io
import warnings
from collections import Counter

import numpy as np

import orbitf


def _content(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tracks = orbitf.read_ephemerides(io.BytesIO(data))
    return [
        (track.center, part.frame, np.array(part.tt).tobytes(), part.states.tobytes())
        for track in tracks
        for part in track.segments
    ]


def outcomes(data, bits):
    """How many flips give the same states or a refusal, and the bits that give other states."""
    truth, counts, wrong = _content(data), Counter(), []
    for bit in bits:
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            outcome = "same" if _content(bytes(damaged)) == truth else "other"
        except orbitf.OrbitfError:
            outcome = "refused"
        counts[outcome] += 1
        wrong += [int(bit)] * (outcome == "other")
    return counts, wrong
