"""How messages meet the world."""

from wsf_bindings.http.client import connect
from wsf_bindings.http.server import mount, mount_inbox
from wsf_bindings.in_process import InProcess

__all__ = ["InProcess", "connect", "mount", "mount_inbox"]
