"""Time scales, the Earth's rotation against them, and tables of functions of time."""
