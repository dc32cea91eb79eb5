"""Expressions computed from the data, with the rows that they cannot be computed for."""
