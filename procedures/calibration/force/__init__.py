"""Force, from hand loading on a force plate."""
