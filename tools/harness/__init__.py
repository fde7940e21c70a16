"""What the validation and the benchmarks share."""
