"""A service that returns what it was sent, with who it found the caller to be."""

from collections.abc import Iterable
from typing import Any

from wsf import Element, Mechanism, Request, Service
from wsf_services.schemas import schemas_for

__all__ = ["ECHO", "ECHO_ACTION", "echo_service"]

ECHO = "urn:wsf:echo"
"""The service type and namespace of the echo service."""
ECHO_ACTION = f"{ECHO}:Echo"
"""The action of the echo service's one operation."""


def echo_service(mechanisms: Iterable[str | Mechanism], **options: Any) -> Service:
    """Make a service that repeats a request's text and says who called, to try out a set-up.

    `options` are those of `Service`.
    """
    options.setdefault("schemas", schemas_for("echo"))
    service = Service(ECHO, mechanisms=mechanisms, **options)

    @service.action(ECHO_ACTION, element=f"{{{ECHO}}}Echo")
    async def echo(request: Request) -> Element:
        # Renamed where it stands, so that the content keeps every prefix that it uses.
        response = request.body
        response.tag = f"{{{ECHO}}}EchoResponse"
        response.attrib.clear()
        proved = {"sender": request.sender, "invoker": request.invoker}
        response.attrib.update({name: value for name, value in proved.items() if value})
        response.set("mechanism", request.mechanism)
        return response

    return service
