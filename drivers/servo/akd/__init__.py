"""The Kollmorgen AKD servo drive."""
