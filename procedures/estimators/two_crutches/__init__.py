"""Weight-bearing and shoulder load, from a pair of crutches."""
