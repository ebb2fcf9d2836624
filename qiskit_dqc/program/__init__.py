"""A circuit as flat arrays: gates, blocks, their axes, and runs."""
