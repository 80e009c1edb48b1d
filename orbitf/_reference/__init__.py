"""An independent reference: Vern9 on the Cartesian equations, with forces of its own."""
