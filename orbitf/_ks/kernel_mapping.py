"""The functions of `mapping`, for kernels."""

from orbitf._ks import mapping
from orbitf._simd.compilation import inlined_together

dot, to_space, from_space, cartesian, oscillate, delay, about_pole, lift = inlined_together(
    mapping.dot,
    mapping.to_space,
    mapping.from_space,
    mapping.cartesian,
    mapping.oscillate,
    mapping.delay,
    mapping.about_pole,
    mapping.lift,
)
