"""Parquet tables of states."""

from orbitf._formats.registry import Evidence, Format, Output

FORMAT = Format(
    __name__,
    "Parquet",
    rb"PAR1.{0,4092}?\x00",
    Evidence.FIRST_BYTES,
    (Output("parquet", (".parquet",), "table", is_text=False, originator=True),),
)
