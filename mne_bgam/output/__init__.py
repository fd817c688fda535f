"""From records to tables, words, MNE objects and files."""
