"""What the default model assumes: its prior, its link and its noise."""
