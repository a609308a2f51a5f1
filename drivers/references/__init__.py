"""What a tip is measured against: plate, weights, photocell, protractor and gates."""
