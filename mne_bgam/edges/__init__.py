"""Where clusters start and end, and how sure that is."""
