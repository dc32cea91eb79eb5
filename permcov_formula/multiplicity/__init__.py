"""Several fits under one error rate, and their one report."""
