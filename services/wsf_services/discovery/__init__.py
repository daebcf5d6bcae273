"""The Discovery Service's client."""

from wsf_services.discovery.client import Discovery
from wsf_services.discovery.messages import RequestedService

__all__ = ["Discovery", "RequestedService"]
