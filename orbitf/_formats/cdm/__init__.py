"""The CCSDS Conjunction Data Message (508.0-B-1), as KVN, XML, or the JSON of Space-Track."""

from orbitf._formats.registry import Format, Kind

KIND = Kind("conjunctions", "read_conjunctions, or alone with orbitf conjunction")
FORMAT = Format(
    __name__,
    "CDM",
    r'^[ \t]*CCSDS_CDM_VERS[ \t]*=|<(?:\w{1,20}:)?cdm[\s>]|"(?:CCSDS_CDM_VERS|CDM_ID)"\s*:',
    kind=KIND,
)
