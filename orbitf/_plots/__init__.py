"""The drawing behind orbitf.plots."""
