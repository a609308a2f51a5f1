"""Second witnesses: one file for each pair of sources that must tell the same story."""
