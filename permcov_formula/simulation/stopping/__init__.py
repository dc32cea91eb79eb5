"""Early stopping: most simulated data sets need only some of their resamples, or none."""
