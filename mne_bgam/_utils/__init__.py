"""Checks, types, threads, size limits and atomic writes."""
