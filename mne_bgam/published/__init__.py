"""The models of Nalborczyk and Bürkner's paper, and of their R package neurogam."""
