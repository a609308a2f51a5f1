"""One file for each maker's format, our own artefact among them."""
