"""Each instrument's end of its wire, answering from the world."""
