"""The averaged propagator: the slow flow where averaging holds, and the direct run elsewhere."""
