"""Initial states. Each knows how to sample its Wilson lines, if that can be done."""
