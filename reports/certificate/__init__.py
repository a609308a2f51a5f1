"""What the document of a run says."""
