"""Moves that each keep the posterior, the sweep that runs them, and the chain that tunes them."""
