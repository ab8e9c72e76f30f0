"""What holds in large samples: information, bounds and probability limits."""
