"""The physics and the hidden truth: the tip, the rotor, the references and how they move."""
