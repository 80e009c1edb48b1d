"""Two-line element sets."""
