"""What a run writes down: its log and its checkpoint."""
