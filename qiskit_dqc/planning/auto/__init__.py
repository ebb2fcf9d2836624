"""The search behind ``remote_gates="auto"``."""
