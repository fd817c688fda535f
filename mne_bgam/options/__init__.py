"""The options of a fit: their types, defaults and checks."""
