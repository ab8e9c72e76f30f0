"""Drawing and growing samples."""
