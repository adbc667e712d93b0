"""The methods for instances on a fleet of machines."""
