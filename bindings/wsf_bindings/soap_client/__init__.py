"""The short way to call a partner: its WSDL, and what it gave you."""
