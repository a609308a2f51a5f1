"""Lab files to a `Recording`."""
