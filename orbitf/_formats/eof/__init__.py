"""ESA's Earth Explorer orbit files (.EOF), as for the Sentinels."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "Sentinel EOF", r"<(?:\w{1,20}:)?Earth_(?:Explorer|Observation)_File\b")
