"""Which copies and teleports serve the remote gates."""
