"""One real study, row by row: controls, categories, weights, clusters and unequal variances."""
