"""A grid of cells, and what one cell or column spells: numbers, units and times."""
