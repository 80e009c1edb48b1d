"""One propagator over three integrators: windows, steps and many digits."""
