"""What the models share: input checks, results, controls, and the record of a model."""
