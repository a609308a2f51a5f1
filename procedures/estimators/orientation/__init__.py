"""Which way the crutch points: one file for each method or part of one."""
