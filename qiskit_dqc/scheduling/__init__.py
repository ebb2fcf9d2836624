"""When each operation runs."""
