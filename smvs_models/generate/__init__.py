"""Seeded instances for experiments: random ones of every kind, and tight families."""

from .estates import estate_instance
from .families import random_instance, tight_instance
from .hard_families import hidden_set, hidden_set_instance, tight_machines_instance
from .online_families import online_instance
from .penalties import KINDS
from .sites import site_instance

__all__ = [
    "KINDS",
    "estate_instance",
    "hidden_set",
    "hidden_set_instance",
    "online_instance",
    "random_instance",
    "site_instance",
    "tight_instance",
    "tight_machines_instance",
]
