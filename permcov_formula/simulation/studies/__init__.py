"""Studies of many scenarios, and the file that lets them resume."""
