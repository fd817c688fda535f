"""The default model: its smooths, priors and noise, and its solvers."""
