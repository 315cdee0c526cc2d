"""Monte Carlo studies: how well estimators recover the truth, over many simulated data sets."""

from rmpp.study.replicates import load, run, summary, unregistered

__all__ = ["load", "run", "summary", "unregistered"]
