"""Simulation studies that work for every model."""
