"""Kustaanheimo-Stiefel motion in km and seconds, without units or dates."""
