"""What the runs of a store say together: drift, and what is due."""
