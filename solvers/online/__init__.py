"""Deciding as jobs arrive, and comparing the decisions with hindsight."""
