"""Results, diagnostics and saved sessions."""
