"""The models. They know the unit interval and arrays, and nothing of labels or units."""

NEGLIGIBLE = 1e-9
"""Every curve gets this much uniform mass, so it rises strictly. Smaller weights are not stored."""
