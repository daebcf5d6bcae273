"""Shows the bytes that a client or a service exchanges, to whoever asked for them."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TypeAlias

from wsf.errors import ConfigError, WsfError
from wsf.offload import offload_if_large
from wsf.soap.packaging import unpack
from wsf.soap.packet import Packet, StreamedPacket
from wsf.telemetry.masking import masked
from wsf.trust.provider import Provider
from wsf.wire import Exchange

_log = logging.getLogger("wsf")


@dataclass(frozen=True)
class Wiretap:
    """Shows the exact bytes that a client or service sends and receives.

    Give it as `wire=` to a client or a service. A bare function, or True, is short for one.

    `hook` is called with each `Exchange`, on the event loop. What it raises is only logged.
    """

    hook: Callable[[Exchange], object] | None = None
    """The function that is called with each `Exchange`."""
    _: KW_ONLY
    show_passwords: bool = False
    """Whether passwords are left in the bytes. By default they are masked."""

    def __post_init__(self) -> None:
        if self.hook is not None and not callable(self.hook):
            raise ConfigError(f"wire: a {type(self.hook).__name__} is no hook; give a function")
        if inspect.iscoroutinefunction(self.hook):
            raise ConfigError("wire: the hook is not awaited; define it with `def`")

    async def copy(self, packet: Packet, provider: Provider) -> Packet:
        """Return what may be shown of a packet. The copy keeps no attachment alive."""
        data = await _envelope_of(packet, provider)
        if not self.show_passwords:
            data = await offload_if_large(len(data), masked, data)
        return Packet(data, packet.content_type, packet.soap_action, packet.status)

    def show(self, address: str, request: Packet, response: Packet | None) -> Exchange:
        """Make an `Exchange` of two packets from `copy`, and pass it to the hook."""
        exchange = Exchange(
            address=address,
            request=request.data,
            request_type=request.content_type,
            soap_action=request.soap_action,
            response=None if response is None else response.data,
            response_type=None if response is None else response.content_type,
            status=None if response is None else response.status,
        )
        try:
            if self.hook is not None:
                self.hook(exchange)
        except Exception:  # the service has acted, so its answer must not be lost
            _log.exception("the `wire` hook failed")
        return exchange


Wire: TypeAlias = Wiretap | Callable[[Exchange], object] | bool | None


def wiretap_of(wire: Wire) -> Wiretap | None:
    if wire is None or isinstance(wire, bool):
        return Wiretap() if wire else None
    return wire if isinstance(wire, Wiretap) else Wiretap(wire)


async def _envelope_of(packet: Packet, provider: Provider) -> bytes:
    if packet.package is not None:  # unpacking must leave the real one as it is
        packet = replace(packet, package=replace(packet.package, is_kept=True))
    try:
        unpacked = await unpack(packet, provider, Wiretap)
    except (WsfError, OSError):  # its receiver reports that
        return b"" if isinstance(packet, StreamedPacket) else packet.data
    unpacked.release()
    return unpacked.data
