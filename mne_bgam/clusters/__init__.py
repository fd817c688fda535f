"""From a posterior to candidate clusters, family-wise p-values and edges."""
