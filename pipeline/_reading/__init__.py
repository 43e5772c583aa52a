"""Reads the solutions and results that users give: as lists, tables and files."""
