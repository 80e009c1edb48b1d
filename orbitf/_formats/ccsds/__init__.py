"""What the CCSDS messages share: keyword-value notation and XML."""

from orbitf._formats.registry import Evidence, Format

FORMAT = Format(__name__, "", r"\A\s*<[?!\w]|^[ \t]*CCSDS_[A-Z]{3}_VERS[ \t]*=", Evidence.SYNTAX)
