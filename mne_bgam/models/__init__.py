"""What is assumed: the mixed, published and window models, their priors and noise."""
