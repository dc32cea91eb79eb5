"""What the report says: its sentences and tables, in no particular format."""
