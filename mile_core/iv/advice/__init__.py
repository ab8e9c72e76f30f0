"""What is said of a user's data."""
