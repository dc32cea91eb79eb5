"""Words to one labelled matrix."""
