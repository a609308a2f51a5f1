"""Estimators scored against ground truth, from files or simulated walks."""
