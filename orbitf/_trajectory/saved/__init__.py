"""The .orbitf file."""
