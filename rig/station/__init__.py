"""The station page: the same runner and prompts as the terminal, in a browser."""
