"""The model's log-density in compiled code, one conditional at a time, with gradients."""
