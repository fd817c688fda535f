"""The pipeline of a fit, from the data to a plain record."""
