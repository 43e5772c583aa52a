"""From genes to fitness: allowances, the cache, workers and failures."""
