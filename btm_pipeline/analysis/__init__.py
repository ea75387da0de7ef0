"""Fits, and what is worked out from them: estimates, scores, mixtures, aggregates and targets."""
