"""The actors of the diagram, their messages and their wiring."""
