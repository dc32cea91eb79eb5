"""Checks that the method can be trusted on the data at hand."""
