"""Records as words, tables, figures and MNE objects."""
