"""Results, sessions and exports."""
