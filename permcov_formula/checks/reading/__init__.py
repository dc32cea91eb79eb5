"""Checks that the data and the formula were read as they were meant."""
