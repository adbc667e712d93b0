"""Bounds and proofs from small parts of a problem, each solved in whole numbers."""
