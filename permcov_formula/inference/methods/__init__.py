"""One file for each method, and a line in the registry."""
