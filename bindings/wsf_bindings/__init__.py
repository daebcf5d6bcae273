"""How messages meet the world."""

from wsf_bindings.http.asgi import AsgiApp, asgi_app, asgi_inbox
from wsf_bindings.http.client import connect
from wsf_bindings.http.server import mount, mount_inbox
from wsf_bindings.in_process import InProcess

__all__ = ["AsgiApp", "InProcess", "asgi_app", "asgi_inbox", "connect", "mount", "mount_inbox"]
