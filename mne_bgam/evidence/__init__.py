"""Evidence for and against an effect: bands, verdicts and Bayes factors."""
