"""The model of family planning, and the parts that it is sampled in."""
