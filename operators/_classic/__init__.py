"""Textbook operators, and those of the paper."""
