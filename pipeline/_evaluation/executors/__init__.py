"""One file for each place where the fitness function can run."""
