"""Read users' files: source (bytes) -> layout (header, separator) -> table -> series or events."""

from rmpp.read.events import read_events
from rmpp.read.series import read_series

__all__ = ["read_events", "read_series"]
