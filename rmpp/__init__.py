"""Bayesian registration of phase-varying point processes."""
