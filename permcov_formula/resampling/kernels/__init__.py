"""The arithmetic that the designs run on a batch of resamples."""
