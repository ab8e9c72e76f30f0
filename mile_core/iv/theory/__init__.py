"""What large samples should show."""
