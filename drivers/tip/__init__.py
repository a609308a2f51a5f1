"""The instrumented tips, and the protocols in which they send samples."""
