"""How long an orbit lasts, how sure that is, and what would end it in time."""
