"""Drawing and growing batches of panels."""
