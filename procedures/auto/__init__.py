"""The auto plan, in which the servo does the work. `steps.py` is the work instruction."""
