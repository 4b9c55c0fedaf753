"""Error mitigation: its settings, readout correction, and extrapolation to zero noise."""
