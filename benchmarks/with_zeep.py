"""An aiohttp handler that verifies and signs through zeep.wsse's public classes.

It signs the Body and the Timestamp only, and checks neither freshness nor replay.
"""

from datetime import UTC, datetime
from pathlib import Path

import xmlsec
from aiohttp import web
from lxml import etree
from lxml.builder import ElementMaker
from zeep import ns
from zeep.wsse.signature import BinarySignature
from zeep.wsse.utils import WSU, get_security_header

from benchmarks import echo
from benchmarks.case import PATH, Message
from wsf import Element
from wsf_services.echo import ECHO

_SOAP = ElementMaker(namespace=ns.SOAP_ENV_11, nsmap={"S": ns.SOAP_ENV_11})


def app(folder: Path) -> web.Application:
    ours, theirs = _signature(folder / "wsp"), _signature(folder / "wsc")

    async def handle(request: web.Request) -> web.Response:
        envelope = theirs.verify(etree.fromstring(await request.read()))
        payload = envelope[-1][0]
        payload.tag = f"{{{ECHO}}}EchoResponse"
        return web.Response(body=_signed(payload, ours), content_type="text/xml")

    application = web.Application()
    application.router.add_post(PATH, handle)
    return application


async def messages(folder: Path, url: str, count: int) -> list[Message]:
    signature = _signature(folder / "wsc")
    payloads = (echo.new_payload() for _ in range(count))
    return [echo.signed_message(_signed(each, signature), each) for each in payloads]


def _signature(keys: Path) -> BinarySignature:
    return BinarySignature(
        keys / "signing.key",
        keys / "signing.pem",
        signature_method=xmlsec.Transform.RSA_SHA256,
        digest_method=xmlsec.Transform.SHA256,
    )


def _signed(payload: Element, signature: BinarySignature) -> bytes:
    envelope = _SOAP.Envelope(_SOAP.Body(payload))
    get_security_header(envelope).append(WSU.Timestamp(WSU.Created(datetime.now(UTC).isoformat())))
    signature.apply(envelope, {})
    return etree.tostring(envelope)
