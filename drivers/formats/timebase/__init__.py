"""When a file's samples were taken: clocks, counters and gaps."""
