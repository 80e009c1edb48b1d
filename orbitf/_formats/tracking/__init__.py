"""What the formats of stations and of measurements share, and the calls that read them."""

from orbitf._formats.registry import Kind

STATIONS = Kind("stations", "read_stations")
MEASUREMENTS = Kind("measurements", "read_measurements, or give orbitf fit its --stations")
