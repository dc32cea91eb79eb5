"""Files and frames to plain columns."""
