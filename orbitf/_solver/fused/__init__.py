"""The iteration for real problems with one angle, fused into one kernel."""
