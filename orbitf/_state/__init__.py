"""A state with its elements, covariance, spacecraft and manoeuvres."""
