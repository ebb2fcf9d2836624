"""Checks that a compiled circuit does what its source does."""
