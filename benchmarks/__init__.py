"""Speed, scaling and accuracy beside other software. `python -m benchmarks --help` says how."""
