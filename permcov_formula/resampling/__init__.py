"""How each design is resampled, with the seeds and the workers."""
