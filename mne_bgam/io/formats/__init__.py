"""From files to MNE objects or tables."""
