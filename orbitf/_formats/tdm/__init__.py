"""The CCSDS Tracking Data Message (503.0-B-2), in keyword-value notation and XML."""

from orbitf._formats.registry import Format
from orbitf._formats.tracking import MEASUREMENTS

# An NDM that holds states beside a TDM is left to the readers of those.
_XML = r"\A(?![\s\S]*<(?:\w{1,20}:)?o[pem]m[\s>])[\s\S]*?<(?:\w{1,20}:)?tdm[\s>]"
FORMAT = Format(__name__, "TDM", rf"^[ \t]*CCSDS_TDM_VERS[ \t]*=|{_XML}", kind=MEASUREMENTS)
