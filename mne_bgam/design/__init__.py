"""What is asked: from rows of data to observations and a design."""
