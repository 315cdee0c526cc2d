"""The paper's model: its prior, its samplers, and the mixtures that they draw."""
