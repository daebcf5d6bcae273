"""What is fuzzed. Each `read` lets out only the errors that its callers do not expect."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

import wsf
from tests.robustness.fuzz import examples as fuzz_examples
from tests.robustness.fuzz.conversations import conversation
from tests.robustness.fuzz.data_services import data_request, select
from tests.services.authxml.federation import DOMAIN, SHOP, Federation
from tests.support import attachments, circle, issued_tokens, wire
from tests.support.idp import PASSWORD, World
from tests.support.rig import E
from wsf import CallError, Channel, Client, Endpoint, Fault, Packet, Responder, XmlError, saml
from wsf.keys import derived
from wsf.mime.fields import read_parameters
from wsf.mime.multipart import MultipartReader
from wsf.mime.spool import Spool
from wsf.saml.identities import identity_of
from wsf.security.attachments import digest_of
from wsf.security.encryption import DecryptionFailed
from wsf.stores import MemoryStore
from wsf.wstrust import TRUST_1_3, TokenService
from wsf.xml.algorithms import SHA256
from wsf.xml.parsing import parse
from wsf_services.authn import clients
from wsf_services.authn.messages import SASL_ACTION, SaslResponse
from wsf_services.authn.transforms import transformed
from wsf_services.authority.dialects import DIALECTS
from wsf_services.authority.messages import QueryFailed
from wsf_services.authxml.reading import read_message
from wsf_services.authxml.writing import write_message
from wsf_services.directory import Directory
from wsf_services.directory.sql import SqlDirectory
from wsf_services.tickets import Locator, Ticket, TicketKey, TicketKeys, TicketRefused
from wsf_services.tickets.body import read_body, write_body
from wsf_services.tickets.octets import Malformed

Read = Callable[[bytes], Awaitable[None]]


class Target(NamedTuple):
    examples: list[bytes]
    read: Callable[[bytes], None]


class _Bugs(logging.Handler):
    """A service turns a bug into a Server fault, and only its log has the exception."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[BaseException] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.errors.append(
            record.exc_info[1] if record.exc_info else Exception(record.getMessage())
        )


@contextmanager
def prepared(name: str, folder: Path) -> Iterator[Target]:
    bugs, log = _Bugs(), logging.getLogger("wsf")
    with asyncio.Runner() as runner:
        directory = runner.run(SqlDirectory(folder / "directory.sqlite").__aenter__())
        log.addHandler(bugs)
        try:
            examples, read = runner.run(BY_NAME[name](directory))

            def read_and_raise(data: bytes) -> None:
                bugs.errors.clear()
                runner.get_loop().run_until_complete(read(data))
                if bugs.errors:
                    raise bugs.errors[0]

            yield Target(examples, read_and_raise)
        finally:
            log.removeHandler(bugs)
            runner.run(directory.__aexit__(None, None, None))


def _packet(data: bytes) -> Packet:
    return Packet(data, "application/soap+xml" if b"/soap-envelope" in data else "text/xml")


async def envelope(_: Directory) -> tuple[list[bytes], Read]:
    provider = circle.wsp(clock=circle.Clock())
    responders = {
        profile: Responder(fuzz_examples.service(profile), provider)
        for profile in fuzz_examples.PROFILES.values()
    }

    async def read(data: bytes) -> None:
        provider.store = MemoryStore()
        channel = Channel(tls=True, addresses=(wire.ADDRESS,))
        await responders[fuzz_examples.profile_of(data)].respond(_packet(data), channel)

    return (await fuzz_examples.exchanges())[0], read


async def reply(_: Directory) -> tuple[list[bytes], Read]:
    class Answering:
        data = b""

        async def send(self, address: str, packet: Packet, peer: wsf.Peer) -> Packet:
            asked = fuzz_examples.MESSAGE_ID.search(packet.data)
            data = self.data.replace(fuzz_examples.ASKED, asked[0]) if asked else self.data
            return _packet(data)

    transport, provider = Answering(), circle.wsc(clock=circle.Clock())

    async def read(data: bytes) -> None:
        transport.data, provider.store = data, MemoryStore()
        profile = fuzz_examples.profile_of(data)
        endpoint = Endpoint(wire.ADDRESS, wsf.TLS_NULL, provider_id=circle.WSP, profile=profile)
        with suppress(CallError, Fault):
            await Client(provider, transport, retries=0).call(endpoint, wire.ACTION, E.Echo())

    return (await fuzz_examples.exchanges())[1], read


async def multipart(_: Directory) -> tuple[list[bytes], Read]:
    """The first line is the Content-Type. The body arrives in pieces, and then also whole."""
    limits = wsf.Limits(message_bytes=12_000)
    mechanisms = wsf.NULL_NULL, wsf.NULL_X509, attachments.policy(True, True)
    mirror = attachments.Mirror(None, *mechanisms, limits=limits)
    mirror.provider.clock = mirror.caller.clock = circle.Clock()
    for mechanism in mechanisms:
        inside = [b"small", bytes(9_000)] if isinstance(mechanism, str) else []
        beside = [
            wsf.Attachment(b"<a/>", "text/xml", filename="ä.xml"),
            wsf.Attachment(b"a\nb", "text/plain", headers={"Content-Description": "=?utf-8?q?a?="}),
        ]
        await mirror.call(inside, beside, mechanism=mechanism)
    examples = [f"{x.content_type}\n".encode() + x.data for x in mirror.packets[::2]]
    examples += [examples[0].replace(b"binary", each) for each in (b"base64", b"quoted-printable")]

    async def read(data: bytes) -> None:
        content_type, _, body = data.partition(b"\n")
        packet = Packet(body, content_type.decode("latin-1"))
        with suppress(XmlError):
            reader = MultipartReader(read_parameters(packet.content_type)[1], limits, Spool())
            for start in range(0, len(body), 61):
                reader.feed(body[start : start + 61])
            reader.finish()
            for part in reader.parts.values():  # as if a signature had named it
                digest_of(part, "complete", SHA256, limits)
        mirror.provider.store, mirror.requests, mirror.contents = MemoryStore(), [], []
        await mirror.respond(packet)

    return examples, read


async def token(_: Directory) -> tuple[list[bytes], Read]:
    provider, examples, now = circle.wsp(), fuzz_examples.assertions(), circle.now()
    keys = provider.decryption_keys
    genuine = saml.verify_assertion(parse(examples[0]), provider.trust, now)

    async def read(data: bytes) -> None:
        with suppress(XmlError, saml.AssertionRefused, DecryptionFailed):
            saml.verify_assertion(parse(data), provider.trust, now, decryption_keys=keys)
        # As if its issuer had signed it, which no fuzzer could bring about.
        with suppress(XmlError, saml.AssertionRefused):
            assertion = saml.read_assertion(parse(data))
            skew = provider.clock_skew
            saml.evaluate(assertion.conditions, audience=provider.id, now=now, skew=skew)
            identity_of(replace(genuine, assertion=assertion))

    return [*examples, *(issued_tokens.with_secret(each).xml for each in ("1.1", "2.0"))], read


async def sasl(directory: Directory) -> tuple[list[bytes], Read]:
    world = await World.build(directory)
    endpoint = world.endpoint("authn", wsf.TLS_NULL)

    async def read(data: bytes) -> None:
        world.provider.store = MemoryStore()
        with suppress(XmlError, Fault):
            element = parse(data)
            if str(element.tag).endswith("SASLResponse"):
                transformed(PASSWORD, SaslResponse.from_element(element).transforms)
            else:
                await world.client.call(endpoint, SASL_ACTION, element)

    return await fuzz_examples.sasl_messages(world), read


async def sasl_data(directory: Directory) -> tuple[list[bytes], Read]:
    """Lines: a mechanism, then what one side says in each round. Both halves hear it."""
    world = await World.build(directory)

    async def read(data: bytes) -> None:
        world.provider.store = MemoryStore()
        label, *rounds = data.split(b"\n")[:4]
        name = label.decode(errors="replace")
        if name not in clients.BUILT_IN:
            return
        with suppress(Fault):
            last = None
            for said in rounds:
                nonce = (last.response.data or b"").partition(b",")[0] if last else b""
                last = await world.sasl(name, said.replace(b"NONCE", nonce) or None, last)
        is_scram = name == clients.ScramSha256Client.name
        client = clients.ScramSha256Client("a", "abc") if is_scram else clients.BUILT_IN[name]("a")
        with suppress(ValueError):
            for said in rounds:
                if not fuzz_examples.SLOW_SCRAM.search(said):
                    client.respond(said, PASSWORD)

    return fuzz_examples.SASL_ROUNDS, read


async def ticket(_: Directory) -> tuple[list[bytes], Read]:
    now = circle.now()
    both = TicketKey(b"1", bytes(32)), TicketKey(b"2", bytes(32), suite="aes-ctr-hmac-sha1")
    keys = TicketKeys(*both, authority_ip="192.0.2.1")
    full = Ticket(
        expires=now.replace(year=2100, day=1),
        account="alice",
        unauthenticated_account="bob",
        locator=Locator(ip_address("192.0.2.1"), bytes(12)),
        assertion_digest=bytes(20),
        key_material=b"key",
    )

    async def read(data: bytes) -> None:
        with suppress(Malformed):
            found = read_body(data)
            assert read_body(write_body(found)) == found
        for text in (data.decode(errors="replace"), fuzz_examples.as_text(data)):
            with suppress(TicketRefused):
                keys.open(text, audience=circle.WSP, now=now)

    sealed = [TicketKeys(k, authority_ip="192.0.2.1").seal(full, audience=circle.WSP) for k in both]
    return [write_body(full), *map(str.encode, sealed), *map(fuzz_examples.as_octets, sealed)], read


async def query(_: Directory) -> tuple[list[bytes], Read]:
    """The SAML authority's requests and responses, in each dialect."""

    async def read(data: bytes) -> None:
        for dialect in DIALECTS.values():
            with suppress(XmlError, QueryFailed):
                element = parse(data)
                if element.tag in dialect.requests:
                    dialect.read_heading(element)
                    dialect.read_query(element)
                else:
                    for each in dialect.read_response(element).tokens:
                        dialect.read_assertion(each.element)

    return fuzz_examples.queries(), read


async def authxml(directory: Directory) -> tuple[list[bytes], Read]:
    """The decoder, and a domain and a realm that each take the sender for its partner."""
    federation = await Federation.build(directory)
    examples = await fuzz_examples.authxml_messages(federation)

    async def read(data: bytes) -> None:
        federation.decided.clear()
        federation.looked_up.clear()
        for name, key in ((DOMAIN, "wsc"), (SHOP, "idp")):
            federation.authorities[name].provider.store = MemoryStore()
            await federation.post(data, to=name, key=key)
        with suppress(XmlError):
            write_message(read_message(parse(data)))

    return examples, read


async def ws_trust(directory: Directory) -> tuple[list[bytes], Read]:
    """Requests go to the identity provider, after a login. Responses go to our client."""
    world = await World.build(directory)
    sts = TokenService(issued_tokens.login(world), applies_to=circle.WSP, key_bits=128)

    class Answering:
        provider = world.client.provider

        async def call(self, *_: object) -> "Answering":
            return self

    caller = Answering()

    async def read(data: bytes) -> None:
        world.provider.store = MemoryStore()
        with suppress(XmlError, Fault, CallError):
            caller.body = parse(data)
            if "Response" not in str(caller.body.tag):
                await world.client.call(sts.endpoint, TRUST_1_3.action("Issue"), caller.body)
            else:
                await sts.validate(caller, (await sts.issue(caller)).token)

    return issued_tokens.messages(), read


async def derived_key(_: Directory) -> tuple[list[bytes], Read]:
    async def read(data: bytes) -> None:
        with suppress(XmlError):
            if (element := parse(data)).tag in derived.DERIVED_KEY_TOKENS:
                assert len(derived.read_derived_key(element, bytes(32))) in derived.SECRET_BYTES

    made = [derived.derive(bytes(32), b"", each, 24, "k").token for each in derived.CONVERSATIONS]
    return [
        *made,
        made[0].replace(b"Offset", b"Generation"),
        made[1].replace(b"Offset", b"Label"),
    ], read


BY_NAME = {
    each.__name__.replace("_", "-"): each
    for each in (
        envelope,
        reply,
        multipart,
        token,
        sasl,
        sasl_data,
        ticket,
        query,
        authxml,
        select,
        data_request,
        ws_trust,
        derived_key,
        conversation,
    )
}
