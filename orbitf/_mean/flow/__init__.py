"""The slow flow of an orbit under any forces, and the periodic terms that ride on it."""
