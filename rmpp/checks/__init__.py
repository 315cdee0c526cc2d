"""Checks that run a sampler again: could the result have come about by chance?"""

from rmpp.checks.reference import spi_reference

__all__ = ["spi_reference"]
