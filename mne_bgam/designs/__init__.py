"""Who is who and what is asked: from rows of data to observations and a design."""
