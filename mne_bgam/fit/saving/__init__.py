"""The saved format, and the way between it and a record."""
