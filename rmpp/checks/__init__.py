"""Checks of a result: does the model fit, and could the alignment have come about by chance?"""

from rmpp.checks.goodness import check
from rmpp.checks.reference import spi_reference
from rmpp.checks.validation import validate

__all__ = ["check", "spi_reference", "validate"]
