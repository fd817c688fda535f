"""Settings, and one effect's way from data to a plain record."""
