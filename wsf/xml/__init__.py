"""Hardened XML: parsing, names, times, canonical form and signatures."""
