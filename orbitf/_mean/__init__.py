"""Mean elements, and the orbits that are designed with them."""
