"""What is said of a user's panel: notes, intervals to trust, verdicts and the headline."""
