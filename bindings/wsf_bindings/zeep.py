"""WS-Security for a zeep client that you keep. Nothing here imports zeep.

For one call zeep runs `egress`, `apply`, the transport and `verify`, all in one thread or task.
A context variable therefore ties a reply to its request, however many calls are in flight.
"""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from lxml import etree

from wsf import (
    ConfigError,
    Element,
    Endpoint,
    Incoming,
    Outgoing,
    Packet,
    Peer,
    Processor,
    Provider,
    Reply,
    ReplyRefused,
)
from wsf.addressing.addresses import is_same_address
from wsf.client.attempts import Call, new_request, seal_request
from wsf.client.reply_checks import fault_in, read_reply
from wsf.errors import quoted
from wsf.message.mechanism import find_mechanism
from wsf.pipeline.steps import Pipeline
from wsf.security.check.header import SECURITY
from wsf.soap.envelope import version_of
from wsf.telemetry.masking import masked
from wsf.xml.names import WSA
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf_bindings.wsdl.actions import action_by_pattern

__all__ = ["WsSecurity"]

_Result = TypeVar("_Result")
_HttpHeaders = dict[str, str]
# A reply that names no request is recorded against replay, and a store is not for threads.
_using_store = threading.Lock()
_WRITTEN_BY_ZEEP = frozenset(WSA.tag(name) for name in ("Action", "MessageID", "To"))


@dataclass(frozen=True)
class _Announced:
    """What only a plugin is told."""

    default_action: str
    reply_headers: frozenset[str]


_Stage = _Announced | Outgoing | Reply | None
_stage: ContextVar["tuple[WsSecurity, _Stage] | None"] = ContextVar("wsf zeep call", default=None)


class WsSecurity:
    """Secures the calls of a zeep client that you keep.

    Give it to a zeep client as `wsse=security, plugins=[security]`. Any number may share it.

    A reply that fails a check raises `ReplyRefused`. A fault is raised by zeep, as always. zeep's
    HistoryPlugin shows the request as secured, with passwords only if `show_passwords`.
    """

    def __init__(
        self,
        provider: Provider,
        endpoint: Endpoint,
        *,
        processors: Iterable[Processor] = (),
        show_passwords: bool = False,
    ) -> None:
        self._show_passwords = show_passwords
        self._provider = provider
        self._endpoint = endpoint
        self._pipeline = Pipeline(endpoint.profile, processors)

    @property
    def last_reply(self) -> Reply | None:
        """The reply or fault to this thread's or task's last call. `sender` is who signed it."""
        stage = self._stage()
        return stage if isinstance(stage, Reply) else None

    def egress(
        self, envelope: Element, http_headers: _HttpHeaders, operation: Any, binding_options: Any
    ) -> tuple[Element, _HttpHeaders]:
        """Note the operation that is being called. zeep calls this, as it does for any plugin."""
        address = binding_options["address"]
        if not is_same_address(address, self._endpoint.address):
            raise ConfigError(
                f"zeep would post to {quoted(address)}, but the endpoint is "
                f"{self._endpoint.address}; choose the address with zeep's `create_service`"
            )
        port_type = operation.binding.port_type.name
        message = f"{operation.name}Request" if operation.output else operation.name
        header = getattr(operation.output, "header", None)
        declared = (each.qname.text for _, each in header.type.elements) if header else ()
        default = action_by_pattern(port_type.namespace or "", port_type.localname, message)
        _stage.set((self, _Announced(default, frozenset(declared))))
        return envelope, http_headers

    def apply(self, envelope: Element, http_headers: _HttpHeaders) -> tuple[Element, _HttpHeaders]:
        """Secure a request. zeep calls this before it sends one."""
        stage = self._stage()
        _stage.set(None)
        announced = stage if isinstance(stage, _Announced) else self._without_plugin()
        endpoint = replace(self._endpoint, soap_version=version_of(envelope).name)
        if endpoint.mtom:
            raise ConfigError("zeep cannot send MTOM; drop `mtom`, or call with a TypedClient")
        blocks = envelope.findall("{*}Header/*")
        if any(block.tag == SECURITY for block in blocks):
            raise ConfigError("the message has a Security header already; use only one `wsse`")
        ours = _WRITTEN_BY_ZEEP & self._pipeline.rules.understood
        action = self._action(envelope, http_headers, announced)
        headers = tuple(block for block in blocks if block.tag not in ours)
        call = Call(action, children(envelope[-1]), headers, understands=announced.reply_headers)
        request = new_request(call, endpoint, self._provider)
        packet = _run(lambda: seal_request(request, self._pipeline))
        _stage.set((self, request))
        # Plugins have run, and one that keeps a history holds these very objects.
        http_headers["Content-Type"] = packet.content_type
        http_headers.pop("SOAPAction", None)
        if packet.soap_action is not None:
            http_headers["SOAPAction"] = packet.soap_action
        envelope.clear()
        for section in reparse(packet.data if self._show_passwords else masked(packet.data)):
            _copy_into(envelope, section)
        # A tree of its own, which zeep serializes to the same canonical form.
        return reparse(packet.data), http_headers

    def verify(self, envelope: Element) -> Element:
        """Check a reply, and leave only what was verified in `envelope`. zeep calls this."""
        sent = self._stage()
        _stage.set(None)
        if not isinstance(sent, Outgoing):
            raise ReplyRefused("the reply is refused: this thread or task awaits none")
        packet = Packet(etree.tostring(envelope.getroottree(), encoding="utf-8"))
        with _using_store:
            reply = _run(lambda: read_reply(packet, sent, self._pipeline))
        Pipeline.steer(reply, fault_in(reply), self._endpoint)
        _keep_only_verified(envelope, reply)
        _stage.set((self, Reply(reply)))
        return envelope

    def ingress(self, envelope: Element, http_headers: Any, operation: Any) -> tuple[Element, Any]:
        """Make sure that the reply was checked. zeep calls this, as it does for any plugin."""
        if self.last_reply is None:
            raise ConfigError("zeep secured nothing: pass this object as `wsse` too")
        return envelope, http_headers

    def _stage(self) -> _Stage:
        owner, stage = _stage.get() or (None, None)
        return stage if owner is self else None

    def _without_plugin(self) -> _Announced:
        endpoint = self._endpoint
        needs_tls = find_mechanism(endpoint.mechanism).peer is not Peer.NULL
        if needs_tls or endpoint.token or endpoint.username or endpoint.target_identity:
            raise ConfigError(
                "only a plugin sees where zeep posts, which matters for TLS, tokens and "
                "passwords: pass this object in `plugins` too"
            )
        return _Announced("", frozenset())

    def _action(self, envelope: Element, http_headers: _HttpHeaders, announced: _Announced) -> str:
        soap_action = http_headers.get("SOAPAction", "").strip('"')
        if not self._endpoint.profile.has_addressing:
            return soap_action
        declared = envelope.findtext(f"{{*}}Header/{WSA.tag('Action')}")
        if action := declared or soap_action or announced.default_action:
            return action
        raise ConfigError("the WSDL names no action: pass this object in `plugins` too")

    def __repr__(self) -> str:
        return f"<WsSecurity for {self._endpoint.address}>"


def _run(step: Callable[[], Awaitable[_Result]]) -> _Result:
    """zeep's hooks are not coroutines, even in its AsyncClient, whose loop we cannot re-enter."""

    async def main() -> _Result:
        return await step()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(copy_context().run, asyncio.run, main()).result()


def _keep_only_verified(envelope: Element, reply: Incoming) -> None:
    if reply.decrypted:
        envelope.remove(envelope[-1])
        _copy_into(envelope, reply.envelope.body)
    if len(envelope) == 2:
        envelope[0].clear()
        for header in reply.headers:
            _copy_into(envelope[0], header)


def _copy_into(parent: Element, source: Element) -> None:
    """Moving it instead would drop the prefixes that values such as `xsi:type` use."""
    copy = etree.SubElement(parent, source.tag, dict(source.items()), nsmap=source.nsmap)
    copy.text, copy.tail = source.text, source.tail
    for child in source.iterchildren("*"):
        _copy_into(copy, child)
