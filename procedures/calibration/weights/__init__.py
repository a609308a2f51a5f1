"""Force, from dead weights, on a bench with no plate."""
