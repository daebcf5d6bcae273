"""The recorded ZXID circle. Its addresses are names only: nothing here opens a socket."""

from datetime import UTC, datetime, timedelta
from functools import cache

import xmlsec
from lxml import etree

from tests.support import circle, wire
from tests.support.peers import shared_file
from wsf import (
    Channel,
    Client,
    Packet,
    Processor,
    Provider,
    Responder,
    SendOptions,
    partners_from_metadata,
)
from wsf.keys.issuing import new_key_pair

THEN = datetime(2026, 12, 18, 3, 16, 30, tzinfo=UTC)
ORIGIN = "http://127.0.0.1:18471"
IDP, WSC, WSP = (f"{ORIGIN}/{name}?o=B" for name in ("idp", "wsc", "wsp"))
IDP_ADDRESS, WSP_ADDRESS = f"{ORIGIN}/idp?o=S", f"{ORIGIN}/wsp"
ECHO = "urn:example:echo"
ECHO_ACTION = f"{ECHO}:Echo"
ALICE_AT = {IDP: "FJwXzsyS8lC_PRhTECOrvf3Ml", WSP: "F3bhT8PVdPkunrY8rWACzBIaq"}
SEND = SendOptions(
    always_sign=True, digest="sha1", body_id="id", cipher="aes128-cbc", key_transport="rsa-1.5"
)


def recorded(name):
    return shared_file(f"samples/zxid/{name}.xml").read_bytes()


def part(name, element):
    return wire.find(etree.fromstring(recorded(name)), element)


@cache
def key():
    """Ours, in whichever role we take over."""
    day = timedelta(days=1)
    return new_key_pair("stand-in", not_before=THEN - day, not_after=THEN + day)


def partner(name, allow="zxid", **options):
    metadata = recorded(f"{name}.metadata")
    return partners_from_metadata(metadata, allow=allow, send=SEND, may_issue=True, **options)[0]


def provider(provider_id, *partners):
    return Provider(provider_id, key=key(), partners=partners, clock=circle.Clock(THEN))


def xmlsec_verifies(data):
    """Whether the message signature is ours, and whole."""
    root = etree.fromstring(data)
    xmlsec.tree.add_ids(root, ["Id", "ID", "id"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(key().certificate.pem, xmlsec.KeyFormat.CERT_PEM)
    try:
        context.verify(root.find("{*}Header/{*}Security/{*}Signature"))
    except xmlsec.Error:
        return False
    return True


async def serve(name, service, own, address, *, tls=False):
    """Hand a recorded request to a service."""
    packet = Packet(recorded(f"{name}.request"))
    return await Responder(service, own).respond(packet, Channel(tls=tls, addresses=(address,)))


class Playback(Processor):
    """Answers each call with the next recorded reply, and keeps the requests.

    A reply's RelatesTo is signed, so our request has to take the recorded request's ID.
    """

    def __init__(self, *names):
        self.replies = [f"{name}.response" for name in names]
        self.addresses, self.requests = [], []

    def client(self, *partners):
        return Client(provider(WSC, *partners), self, processors=[self])

    async def outbound(self, message):
        relates_to = etree.fromstring(recorded(self.replies[0])).findtext("*/{*}RelatesTo")
        message.message_id = relates_to or message.message_id

    async def send(self, address, packet, peer):
        self.addresses.append(address)
        self.requests.append(packet.data)
        name = self.replies.pop(0)
        return Packet(recorded(name), status=500 if name.startswith("fault") else 200)
