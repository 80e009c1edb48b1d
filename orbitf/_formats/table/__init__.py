"""Tables of states in text: CSV and ECSV. Any text may be one."""

from orbitf._formats.registry import Evidence, Format, Output

FORMAT = Format(
    __name__,
    "CSV or ECSV",
    r"\S",
    Evidence.COLUMN_NAMES,
    (
        Output("csv", (".csv",), "table", single_states=True),
        Output("ecsv", (".ecsv",), "table", single_states=True, originator=True),
    ),
)
