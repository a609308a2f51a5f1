"""What turns the rotor: one file or folder for each drive."""
