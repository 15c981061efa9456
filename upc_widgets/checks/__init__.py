"""The checks, one to a file, with their base and the default list."""
