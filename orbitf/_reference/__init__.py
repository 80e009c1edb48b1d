"""Vern9 on the Cartesian equations. It shares no force code with the KS path."""
