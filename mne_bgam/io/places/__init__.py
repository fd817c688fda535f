"""Channels, vertices and frequencies: choosing, averaging and linking them."""
