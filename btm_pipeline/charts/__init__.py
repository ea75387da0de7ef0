"""The figures, as descriptions that any plotting library can draw."""
