"""The model of an inclinometer, and its fit."""
