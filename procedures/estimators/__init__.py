"""Pure functions from samples to phases, angles, distance and indicators."""
