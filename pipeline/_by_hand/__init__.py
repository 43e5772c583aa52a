"""The parts of a `Search`."""
