"""Fits for accelerometers and gyroscopes: rests, poses, spins and turns."""
