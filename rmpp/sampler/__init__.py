"""The Bernstein–Dirichlet posterior of one process at a time, on the unit interval."""
