"""Figures. Private: reach them through the ``plot`` methods."""
