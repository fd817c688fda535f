"""Onsets beyond the group's own: differences between results, and participants'."""
