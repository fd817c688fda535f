"""Change points, their intervals and their differences."""
