"""The schemas that the built-in services show in their WSDL.

They give the shape of each message. Where a message holds another standard's element, they take
any content. The services check requests by their own rules, not by these.
"""

from functools import cache
from importlib.resources import files
from typing import Literal

__all__ = ["schemas_for"]

ServiceName = Literal["echo", "authn", "discovery", "sso", "mapping"]

_FILES: dict[ServiceName, tuple[str, ...]] = {
    "echo": ("echo",),
    "authn": ("authn", "util", "addressing", "saml-protocol"),
    "discovery": ("discovery", "util", "addressing", "framework"),
    "sso": ("saml-protocol",),
    "mapping": ("mapping", "util", "security"),
}


@cache
def schemas_for(service: ServiceName) -> tuple[bytes, ...]:
    """Return the XML Schema documents of a built-in service, for `Service(schemas=...)`."""
    return tuple((files(__name__) / f"{name}.xsd").read_bytes() for name in _FILES[service])
