"""The summary, its exports, letters and plots."""
