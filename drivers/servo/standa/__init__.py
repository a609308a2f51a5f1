"""The Standa 8SMC5 stepper controller."""
