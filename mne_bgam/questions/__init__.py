"""What is asked of a result: measures, evidence, comparisons and influence."""
