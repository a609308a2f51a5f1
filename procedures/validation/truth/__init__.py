"""Ground truth: read from a file or markers, and put on the clock and axes of a tip."""
