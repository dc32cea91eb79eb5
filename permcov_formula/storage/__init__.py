"""What a model and its results hold, and how a pickle keeps it."""
