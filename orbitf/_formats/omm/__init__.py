"""The CCSDS Orbit Mean-Elements Message. The signature is that of its JSON and CSV."""

from orbitf._formats.registry import Evidence, Format, Output

FORMAT = Format(
    __name__,
    "OMM",
    r"\A\s*[\[{/]|MEAN[\s_]+MOTION",
    Evidence.COLUMN_NAMES,
    (
        Output("omm", (".omm",), "elements", originator=True),
        Output("omm-xml", (".omm.xml",), "elements", originator=True),
    ),
)
