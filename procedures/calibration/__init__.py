"""Procedures that give coefficients. Each module holds one `PROCEDURE`."""
