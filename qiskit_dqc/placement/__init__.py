"""Where each qubit starts."""
