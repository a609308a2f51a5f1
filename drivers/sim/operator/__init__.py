"""The simulated technician, who carries out prompts in the world."""
