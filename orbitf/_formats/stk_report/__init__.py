"""STK's reports as text, with a ruled line under the names of the columns."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "STK report", r"^[ \t]*Time \([\w-]+\)[ \t].*\n\s{0,200}-{4,}[ \t]+-{4}")
