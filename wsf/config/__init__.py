"""Reads wsf.toml."""
