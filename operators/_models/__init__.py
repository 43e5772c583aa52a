"""Models of fitness, for every search and for the report."""
