"""What the searches are given. A problem is a function from a seed to a `Task`."""
