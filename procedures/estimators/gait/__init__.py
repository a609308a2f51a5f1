"""What the walker did: stances, loads, distance and indicators."""
