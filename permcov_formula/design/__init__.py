"""From the user's words and table to arrays."""
