"""The paper's panel, balanced and without regressors: estimators for a batch of samples."""
