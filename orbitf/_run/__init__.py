"""The driver of a propagation: from a state and a model to the motion."""
