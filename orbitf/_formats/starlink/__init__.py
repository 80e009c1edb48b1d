"""Starlink's ephemerides, in Space-Track's Modified ITC format."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "Starlink", r"^[ \t]*(?:ephemeris_start:|UVW[ \t]*\n\s{0,9}\d{13})")
