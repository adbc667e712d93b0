"""The default method: bound, round, search, then branch on what is left."""
