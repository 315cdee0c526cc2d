"""Quantile averaging, and the score of a warp."""
