"""ZIP archives of files in any other format."""

from orbitf._formats.registry import Evidence, Format

FORMAT = Format(__name__, "", rb"PK\x03\x04", Evidence.FIRST_BYTES, kind=None)
