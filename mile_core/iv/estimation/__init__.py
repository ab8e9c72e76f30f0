"""The likelihood, estimators and sets that see a batch of samples through 2 × 2 matrices."""
