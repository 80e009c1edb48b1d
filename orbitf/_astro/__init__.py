"""Time scales, Earth orientation, frames, Sun and Moon."""
