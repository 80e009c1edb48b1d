"""The CCSDS Orbit Mean-Elements Message."""
