"""What a run knows and returns: its evaluations, its history and its result."""
