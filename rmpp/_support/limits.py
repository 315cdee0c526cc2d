"""Sizes past which rmpp refuses at once, before it allocates anything large."""

MAX_FILE_BYTES = 2**28
"""Largest data file that the readers take, after decompression."""

MAX_DEGREE = 10_000
"""Largest ``Prior.k_max``."""

MAX_RESULT_BYTES = 16 * 2**30
"""Largest fit, or array of curves, that is computed or loaded."""
