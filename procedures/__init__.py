"""What to do at the bench, and what the samples mean."""
