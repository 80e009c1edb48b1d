"""The probability of a collision, from two states and their covariances as plain arrays."""
