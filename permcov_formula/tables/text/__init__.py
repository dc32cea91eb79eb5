"""Tables that people type: CSV files and workbooks."""
