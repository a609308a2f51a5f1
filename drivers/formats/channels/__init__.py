"""What a file's columns mean: names, units, markers, plates and mounting."""
