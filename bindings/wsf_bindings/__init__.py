"""Calls and services over HTTP: a client from a WSDL, and mounting in aiohttp or ASGI."""

from importlib import import_module
from typing import TYPE_CHECKING

from wsf_bindings.http.asgi import AsgiApp, asgi_app, asgi_inbox
from wsf_bindings.http.client import connect
from wsf_bindings.http.server import mount, mount_inbox
from wsf_bindings.in_process import InProcess

if TYPE_CHECKING:
    from wsf_bindings.soap_client.clients import AsyncSoapClient, SoapClient
    from wsf_bindings.soap_client.options import ClientOptions
else:

    def __getattr__(name):
        """These load all that reads a WSDL, which a plain service never needs."""
        if name in ("AsyncSoapClient", "ClientOptions", "SoapClient"):
            return getattr(import_module("wsf_bindings.soap_client.clients"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "AsgiApp",
    "AsyncSoapClient",
    "ClientOptions",
    "InProcess",
    "SoapClient",
    "asgi_app",
    "asgi_inbox",
    "connect",
    "mount",
    "mount_inbox",
]
