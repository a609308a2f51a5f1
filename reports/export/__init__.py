"""Coefficients for firmware, scripts and spreadsheets."""
