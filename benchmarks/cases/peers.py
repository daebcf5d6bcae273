"""The same echo by other means, each inside the same aiohttp server.

Those that sign cover the Body and the Timestamp only, and check neither freshness nor replay.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import xmlsec
from aiohttp import web
from lxml import etree
from soapbar import SoapApplication, SoapService, soap_operation
from soapbar.core.wssecurity import sign_envelope_bsp, verify_envelope_bsp
from zeep.wsse import signature as zeep_signature
from zeep.wsse.utils import WSU, get_security_header

from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Take
from benchmarks.cases import echo
from benchmarks.load import Message, Route, rate_of
from benchmarks.server import Site, start_server
from wsf import Element, KeyPair
from wsf.xml.algorithms import method_for
from wsf.xml.names import SOAP11
from wsf_services.echo import ECHO, ECHO_ACTION

_SHA256 = xmlsec.Transform.RSA_SHA256, xmlsec.Transform.SHA256


def _envelope(payload: Element, *, stamped: bool = False) -> Element:
    envelope = SOAP11.element("Envelope", SOAP11.element("Body", payload))
    if stamped:
        created = WSU.Created(datetime.now(UTC).isoformat())
        get_security_header(envelope).append(WSU.Timestamp(created))
    return envelope


def response_to(body: Element) -> Element:
    body[0].tag = f"{{{ECHO}}}EchoResponse"
    return body[0]


class Bare:
    """`own` and `other` are folders with keys."""

    signs = False

    def __init__(self, own: Path, other: Path) -> None:
        self.own, self.other = (
            KeyPair.load(each / "signing.key", each / "signing.pem") for each in (own, other)
        )

    def write(self, payload: Element) -> bytes:
        return etree.tostring(_envelope(payload))

    def read(self, data: bytes) -> Element:
        """The Body."""
        return etree.fromstring(data)[-1]

    def answer(self, data: bytes) -> bytes:
        return self.write(response_to(self.read(data)))

    def new_message(self) -> Message:
        payload = echo.new_payload()
        return echo.echo_message(self.write(payload), payload, signed=self.signs)


class Floor(Bare):
    """One RSA verification and one signature, over the raw bytes. They follow the envelope."""

    def write(self, payload: Element) -> bytes:
        data, key = super().write(payload), self.own.private_key
        return data + method_for(key, "sha256").sign(key, data)

    def read(self, data: bytes) -> Element:
        method, key = method_for(self.own.private_key, "sha256"), self.other.certificate.public_key
        if not method.verifies(key, data[-256:], data[:-256]):
            raise BenchmarkFailed("a signature does not hold")
        return super().read(data[:-256])


class Zeep(Bare):
    signs = True

    def __init__(self, own: Path, other: Path) -> None:
        self.own, self.other = (
            zeep_signature.BinarySignature(
                each / "signing.key", each / "signing.pem", None, *_SHA256
            )
            for each in (own, other)
        )

    def write(self, payload: Element) -> bytes:
        return etree.tostring(self.own.apply(_envelope(payload, stamped=True), {})[0])

    def read(self, data: bytes) -> Element:
        return self.other.verify(etree.fromstring(data))[-1]


class ZeepCached(Zeep):
    """zeep's private functions, with keys that are loaded once."""

    def __init__(self, own: Path, other: Path) -> None:
        super().__init__(own, other)
        self.key = zeep_signature._make_sign_key(self.own.key_data, self.own.cert_data, None)
        self.trusted = zeep_signature._make_verify_key(self.other.cert_data)

    def write(self, payload: Element) -> bytes:
        envelope = _envelope(payload, stamped=True)
        zeep_signature._sign_envelope_with_key_binary(envelope, self.key, *_SHA256)
        return etree.tostring(envelope)

    def read(self, data: bytes) -> Element:
        envelope = etree.fromstring(data)
        zeep_signature._verify_envelope_with_key(envelope, self.trusted)
        return envelope[-1]


class _EchoService(SoapService):
    __service_name__, __tns__ = "Echo", ECHO

    @soap_operation(name="Echo", soap_action=ECHO_ACTION)
    def echo(self, text: str) -> str:
        return text


class Soapbar(Bare):
    def __init__(self, own: Path, other: Path) -> None:
        super().__init__(own, other)
        self.application = SoapApplication(service_url=echo.WSP)
        self.application.register(_EchoService())

    def answer(self, data: bytes) -> bytes:
        return self.application.handle_request(data, ECHO_ACTION)[2]

    def new_message(self) -> Message:
        payload = echo.NAMESPACE.element("Echo")
        etree.SubElement(payload, "text").text = echo.new_payload().text
        return echo.echo_message(self.write(payload), payload, signed=self.signs)


class SoapbarSigned(Bare):
    """Its signing functions alone, which is quicker than with its dispatcher."""

    signs = True

    def write(self, payload: Element) -> bytes:
        data = etree.tostring(_envelope(payload, stamped=True))
        return sign_envelope_bsp(data, self.own.private_key, self.own.certificate.x509)

    def read(self, data: bytes) -> Element:
        trusted = [self.other.certificate.x509]
        return etree.fromstring(
            verify_envelope_bsp(data, trusted_certs=trusted, expected_references=2)
        )


async def app(site: Site, peer: str) -> web.Application:
    answer: Callable[[bytes], bytes] = globals()[peer](
        site.folder / "wsp", site.folder / "wsc"
    ).answer

    async def handle(request: web.Request) -> web.Response:
        return web.Response(body=answer(await request.read()), content_type="text/xml")

    application = web.Application()
    application.router.add_post(PATH, handle)
    return application


def _case(name: str, title: str, peer: type[Bare], count: int) -> Case:
    async def start(bench: Bench) -> Take:
        server = await start_server(bench, app, peer=peer.__name__)
        client = peer(bench.folder / "wsc", bench.folder / "wsp")

        async def new_message() -> Message:
            return client.new_message()

        def audit(_folder: Path, reply: bytes) -> None:
            client.read(reply)

        return rate_of(name, bench, Route(server.url), new_message, count, audit, server)

    return echo.rate_case(name, title, start)


SIGNED = (
    _case("floor", "The floor: aiohttp, lxml, one signature, one verification", Floor, 1000),
    _case("zeep-cached", "zeep's private functions, with cached keys", ZeepCached, 300),
    _case("zeep", "zeep.wsse", Zeep, 200),
    _case("soapbar", "soapbar, signed", SoapbarSigned, 200),
)
UNSIGNED = (
    _case("soapbar-unsigned", "soapbar, unsigned", Soapbar, 3000),
    _case("bare", "aiohttp and lxml, unsigned", Bare, 5000),
)
