"""Sorting files and MNE objects into participants."""
