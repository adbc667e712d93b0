"""Solving where some term of the penalty can only be asked for its values."""
