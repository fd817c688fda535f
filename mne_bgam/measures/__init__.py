"""Latencies and sizes of a component, and their differences between results."""
