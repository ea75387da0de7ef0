"""The total fertility rate."""
