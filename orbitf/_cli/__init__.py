"""The orbitf command."""
