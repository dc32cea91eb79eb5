"""The formula's language: its terms, and what its operators and functions mean."""
