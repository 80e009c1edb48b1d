"""SPICE's ephemeris kernels (.bsp)."""

from orbitf._formats.registry import Evidence, Format

FORMAT = Format(__name__, "SPK", rb"DAF/SPK|NAIF/DAF", Evidence.FIRST_BYTES)
