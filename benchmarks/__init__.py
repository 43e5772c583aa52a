"""Measurements beside the peer libraries. Run one with `python -m benchmarks.NAME`."""
