"""Search spaces: how solutions are stored as genes, and what the fitness function receives."""
