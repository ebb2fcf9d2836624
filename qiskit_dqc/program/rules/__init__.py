"""Identities that save Bell pairs, one to a file."""
