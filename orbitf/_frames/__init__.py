"""Reference frames."""
