"""The identity provider's security token service, which answers WS-Trust Issue."""
