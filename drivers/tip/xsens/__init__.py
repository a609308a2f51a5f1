"""An Xsens MTi as the inertial part of a tip."""
