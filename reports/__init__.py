"""The artefact, and everything that is rendered from it."""
