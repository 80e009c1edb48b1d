"""Event search and root finding, on any trajectory."""
