"""The types of SPK segment, each evaluated by SPICE's rules (SPK Required Reading)."""
