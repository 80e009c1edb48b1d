"""Taylor-Fourier windows of many revolutions, for a bound orbit in a zonal field."""
