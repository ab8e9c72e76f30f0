"""Special functions, random draws and root finding that know nothing of the models."""
