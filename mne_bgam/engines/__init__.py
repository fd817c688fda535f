"""How a model is solved. Every engine returns the same kind of posterior."""
