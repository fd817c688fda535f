"""Candidate clusters, randomisation and family-wise p-values."""
