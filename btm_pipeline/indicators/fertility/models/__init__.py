"""Models of the total fertility rate."""
