"""Loads a contract that a program holds in memory."""

from wsf import Packet
from wsf.limits import DEFAULT_LIMITS
from wsf_bindings.wsdl.catalog import Catalog
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.gathering import Gathering
from wsf_bindings.wsdl.sources import Files


def load_embedded(name: str, document: bytes, *, validate: bool = True) -> Wsdl:
    """Load the WSDL that a generated module holds.

    The document must be whole: it can reach no file and no server. `name` is for messages.
    """
    gathering = Gathering(name, Catalog(None, DEFAULT_LIMITS), Files(), DEFAULT_LIMITS)
    for wanted in gathering:
        gathering.add(wanted, wanted.location, Packet(document))
    return Wsdl(name, gathering, validate=validate)
