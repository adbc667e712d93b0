"""The compiled annealing loop for modes, maximum loads and several peaks."""
