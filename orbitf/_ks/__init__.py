"""The Kustaanheimo-Stiefel map and the regularised equations of motion."""
