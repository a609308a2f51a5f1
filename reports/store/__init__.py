"""Artefacts on disk: their format, their folders and their index."""
