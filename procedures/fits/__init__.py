"""Pure functions from samples to coefficients and their covariance."""
