"""The Taylor-Fourier solver. It knows nothing about orbits."""
