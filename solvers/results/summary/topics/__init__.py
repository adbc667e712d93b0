"""One file for each thing that a summary can be about."""
