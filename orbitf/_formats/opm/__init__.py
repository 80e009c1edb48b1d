"""The CCSDS Orbit Parameter Message."""
