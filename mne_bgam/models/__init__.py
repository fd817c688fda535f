"""What is assumed: designs, the mixed and published models, families, priors."""
