"""The permcov command."""
