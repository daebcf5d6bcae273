"""Certificates and keys: their files, paths, revocation and names."""
