"""The bench: its file, opening, locking and checking it, and its simulated twin."""
