"""Specs, their Stan data, and simulation from a posterior."""
