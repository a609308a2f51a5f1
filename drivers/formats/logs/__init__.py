"""What serial monitors and sketches put around numbers: arrival stamps, checksums and labels."""
