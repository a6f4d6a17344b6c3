"""Distributions, estimators, intervals and scores, on plain arrays."""
