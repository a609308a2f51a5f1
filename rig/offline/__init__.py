"""Work on files, with no bench: fit, apply, estimate, validate, loads and inspect."""
