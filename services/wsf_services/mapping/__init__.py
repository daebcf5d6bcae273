"""The Identity Mapping Service's client."""

from wsf_services.mapping.client import map_identities
from wsf_services.mapping.messages import MappingInput, TokenForm

__all__ = ["MappingInput", "TokenForm", "map_identities"]
