"""The Consolidated Prediction Format of the International Laser Ranging Service."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "CPF", r"^[ \t]*H1[ \t]+CPF\b")
