"""Tip v2, over Bluetooth LE."""
