"""The search for every close approach among many objects."""
