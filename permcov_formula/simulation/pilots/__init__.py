"""Populations that are shaped like the data of a model, for planning and for calibration."""
