"""The CCSDS Orbit Comprehensive Message."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "OCM", r"^[ \t]*CCSDS_OCM_VERS[ \t]*=|<(?:\w{1,20}:)?ocm[\s>]")
