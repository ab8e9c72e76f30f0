"""What the model hands to the figures."""
