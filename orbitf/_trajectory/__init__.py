"""What trajectories are made of: a closed form or a table, and their storage."""
