"""Drawings of a plan. Each takes matplotlib axes, and imports matplotlib only when it draws."""
