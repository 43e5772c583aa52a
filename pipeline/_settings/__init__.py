"""What the user writes to describe a run."""
