"""Apache CXF as a service and as a client. Calls are awaited, so that our side can answer."""

import asyncio
import base64
import uuid
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from tests.interop.cxf.settings import Attachment, to_json

CXF = "Apache CXF 3.6.9"


@dataclass(frozen=True, kw_only=True)
class Content:
    """A message as CXF's application saw it, after decryption."""

    body: etree._Element | None = None  # the Body's child
    headers: list[etree._Element] = field(default_factory=list)
    attachments: dict[str, Attachment] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Seen(Content):
    """A request to a service."""

    handled: bool
    operation: str | None
    principal: str | None
    reason: str | None  # why it ended in a fault, which CXF may hide from the caller


@dataclass(frozen=True, kw_only=True)
class Outcome(Content):
    """The end of a call. `reason` is None if it succeeded."""

    reason: str | None
    fault: etree._Element | None  # None if the failure was the client's own, such as a bad reply


class Cxf:
    def __init__(self, jvm):
        self.jvm = jvm

    @asynccontextmanager
    async def serve(
        self,
        wsdl,
        port,
        party,
        *,
        transport="http",
        reply=None,
        headers=(),
        attachments=None,
        fault=None,
        mtom=False,
        issuing=None,
        actions=None,
    ):
        """Serve `port` over "http", "tls" or "mutual-tls". With no `reply` or `fault`, echo."""
        handle = _Handle(self.jvm)
        url = await handle.ask(
            "serve",
            wsdl=Path(wsdl),
            port=port,
            party=party,
            transport=transport,
            actions=actions,
            reply=_sent(reply, headers, attachments),
            fault=fault,
            mtom=mtom,
            issuing=issuing,
        )
        try:
            yield Service(handle, url)
        finally:
            await handle.ask("stop")

    @asynccontextmanager
    async def client(self, wsdl, port, url, party, *, sts=None, mtom=False):
        """A client that keeps its issued token or its conversation between calls.

        `wsdl` is a Path, or a URL for it to fetch.
        """
        handle = _Handle(self.jvm)
        await handle.ask("connect", wsdl=wsdl, port=port, url=url, party=party, sts=sts, mtom=mtom)
        try:
            yield Client(handle)
        finally:
            await handle.ask("disconnect")

    async def call(self, wsdl, port, url, party, body, *, sts=None, mtom=False, **options):
        """One call by a new client."""
        async with self.client(wsdl, port, url, party, sts=sts, mtom=mtom) as client:
            return await client.call(body, **options)


class Service:
    def __init__(self, handle, url):
        self._handle, self.url = handle, url

    async def seen(self):
        """The requests since the last look, without those that open or end a conversation."""
        entries = await self._handle.ask("seen")
        return [Seen(**_received(each.pop("content")), **each) for each in entries]


class Client:
    def __init__(self, handle):
        self._handle = handle

    async def call(self, body, *, operation=None, headers=(), attachments=None):
        """Send `body`, a string or an element, to `operation`: by default the port's first."""
        content = _sent(body, headers, attachments)
        found = await self._handle.ask("call", operation=operation, content=content)
        fault = _parsed(found["fault"])
        return Outcome(**_received(found["content"]), fault=fault, reason=found["reason"])


class _Handle:
    """Names one service or client inside the JVM."""

    def __init__(self, jvm):
        self._jvm, self._id = jvm, uuid.uuid4().hex

    async def ask(self, command, **fields):
        line = to_json(fields) | {"command": command, "id": self._id}
        return await asyncio.to_thread(self._jvm.ask, line)


def _sent(body, headers, attachments):
    return {"body": body, "headers": headers, "attachments": attachments or {}}


def _received(content):
    if content is None:
        return {}
    return {
        "body": _parsed(content["body"]),
        "headers": [_parsed(each) for each in content["headers"]],
        "attachments": {
            name: Attachment(base64.b64decode(each["data"]), each["content_type"])
            for name, each in content["attachments"].items()
        },
    }


def _parsed(xml):
    return etree.fromstring(xml.encode(), etree.XMLParser(huge_tree=True)) if xml else None
