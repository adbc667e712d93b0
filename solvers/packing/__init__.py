"""Placing jobs on a fleet: first plans, search, and bounds from patterns."""
