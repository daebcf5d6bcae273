"""The job that every contender does: echo 1 kB."""

import secrets
from pathlib import Path

from benchmarks.case import BenchmarkFailed, Case, Figure, Start
from benchmarks.load import Message
from wsf import Element, Endpoint, Provider
from wsf.client.attempts import Call, new_request, seal_request
from wsf.clock import system_clock
from wsf.diagnosis import examine
from wsf.keys.key_files import load_certificates
from wsf.pipeline.steps import Pipeline
from wsf.xml.names import Namespace
from wsf.xml.parsing import parse
from wsf_services.echo import ECHO, ECHO_ACTION

WSC, WSP, IDP = (f"https://{name}.example.test" for name in ("wsc", "wsp", "idp"))
RATE = "requests/s"
NAMESPACE = Namespace("echo", ECHO)
_SIZE = 1024


def rate_case(name: str, title: str, start: Start, *, pinned: bool = True) -> Case:
    """One server's rate and its peak memory, as `rate_of` returns them."""
    return Case(name, (Figure(name, title, RATE, f"{name}-memory"),), start, pinned=pinned)


def new_payload(size: int = _SIZE) -> Element:
    return NAMESPACE.element("Echo", secrets.token_hex(size // 2))


def echo_message(envelope: bytes, payload: Element, *, signed: bool = True) -> Message:
    """Its reply must hold the random text that the payload ends with."""
    text = (payload[-1] if len(payload) else payload).text[-_SIZE:].encode()
    return Message(envelope, ECHO_ACTION, (b"EchoResponse", text, *[b"SignatureValue"] * signed))


class Sender:
    """Seals requests as our client would, without sending them."""

    def __init__(self, provider: Provider, endpoint: Endpoint) -> None:
        self._provider, self._endpoint = provider, endpoint
        self._pipeline = Pipeline(endpoint.profile)

    async def seal(self, action: str, body: Element) -> bytes:
        request = new_request(Call(action, [body]), self._endpoint, self._provider)
        return (await seal_request(request, self._pipeline)).data

    async def echo(self, payload: Element | None = None) -> Message:
        payload = new_payload() if payload is None else payload
        envelope = await self.seal(ECHO_ACTION, payload)
        # The token's own signature is not the message's.
        is_signed = b"SignatureValue" in envelope.rpartition(b"Assertion>")[2]
        return echo_message(envelope, payload, signed=is_signed)


def provider_in(folder: Path, name: str, **options) -> Provider:
    return Provider.from_config(folder / name / "wsf.toml", **options)


def check_signature(folder: Path, reply: bytes) -> None:
    report = examine(parse(reply), load_certificates(folder / "wsp/signing.pem"), system_clock())
    if not report.holds or "Body" in report.uncovered:
        raise BenchmarkFailed(f"a reply is not properly signed: {report}")
