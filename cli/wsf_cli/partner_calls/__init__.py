"""Calling a partner from its WSDL alone, with no wsf.toml."""
