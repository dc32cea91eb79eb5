"""Rows that are not one independent unit each: subjects, clusters, weights and counts."""
