"""The two engines, and sampling until convergence."""
