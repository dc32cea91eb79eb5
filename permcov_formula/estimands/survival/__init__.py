"""The estimands of a survival outcome."""
