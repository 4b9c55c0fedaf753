"""Classical answers."""
