"""One real panel: regressors, more lags, period variances, gaps and tests of the assumptions.

All of this goes beyond Moreira (2009). docs/real-panels.md has the formulas.
"""
