"""How far estimators and sensors are from the truth, as figures, tables and plots."""
