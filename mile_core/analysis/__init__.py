"""Every estimator of one model on a user's data, for the page and the command line alike."""
