"""A fit, from its options and data to a plain record."""
