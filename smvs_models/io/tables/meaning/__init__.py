"""From the columns of a grid to jobs, machines and tariffs."""
