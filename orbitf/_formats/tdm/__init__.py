"""The CCSDS Tracking Data Message (503.0-B-2), in keyword-value notation and XML."""

from orbitf._formats.registry import Evidence, Format
from orbitf._formats.tracking import MEASUREMENTS

# An NDM may hold states beside a TDM, so the CCSDS syntax gets the first look at it.
_SIGNATURE = r"^[ \t]*CCSDS_TDM_VERS[ \t]*=|<(?:\w{1,20}:)?tdm[\s>]"
FORMAT = Format(__name__, "TDM", _SIGNATURE, Evidence.SYNTAX, kind=MEASUREMENTS)
