"""How messages meet the world."""

from wsf_bindings.http_client import connect
from wsf_bindings.http_server import mount
from wsf_bindings.in_process import InProcess

__all__ = ["InProcess", "connect", "mount"]
