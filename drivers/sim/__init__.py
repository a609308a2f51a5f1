"""One physical world with hidden truth, and an emulator for each instrument."""
