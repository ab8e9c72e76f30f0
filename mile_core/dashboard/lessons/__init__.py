"""Guided lessons: text files, each with the address of its chart."""
