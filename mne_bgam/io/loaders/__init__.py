"""A loader for each kind of data."""
