"""Valid inputs for the fuzzer to start from."""

import base64
import re
from contextlib import suppress
from dataclasses import replace
from itertools import product

import wsf
from tests.services.authxml.federation import DOMAIN, SHOP, Federation
from tests.services.authxml.forms import EXAMPLES as FORMS
from tests.support import circle, tokens, wire
from tests.support.idp import PASSWORD, World
from tests.support.rig import E
from wsf import Channel, Client, Endpoint, Packet, Responder, SendOptions, Service, headers, saml
from wsf.message.assertions.assertion import Transit
from wsf.xml.writing import serialize
from wsf_services.authn.contexts import PASSWORD_OVER_TLS, RequestedContext
from wsf_services.authn.messages import SaslRequest
from wsf_services.authn.transforms import Transform
from wsf_services.authority import messages as asking
from wsf_services.authority.dialects import DIALECTS
from wsf_services.authxml import Extension, Importance, Principal

# By a word that tells each one's messages from those below it.
PROFILES = {
    b"Correlation": wsf.IDWSF_1_1,
    b"Framework": wsf.IDWSF_2_0,
    b"addressing": wsf.PLAIN,
    b"": wsf.BARE,
}
MESSAGE_ID = re.compile(rb"urn:uuid:[0-9a-f-]{36}")
ASKED = b"urn:asked"
"""Stands in a reply for the ID of the request that it will answer."""
SLOW_SCRAM = re.compile(rb",i=0*[1-9]\d{4,6}(,|\Z)")
SASL_ROUNDS = [
    b"PLAIN\n\0alice\0wrong",
    b"PLAIN\n\nbob\0alice\0wrong",
    b"CRAM-MD5\n\nalice " + b"0" * 32,
    b"EXTERNAL\nalice",
    b"SCRAM-SHA-256\nn,,n=alice,r=abc\nc=biws,NONCE,p=" + base64.b64encode(bytes(32)),
    b"SCRAM-SHA-256\ny,a=bob,n=a=2Cb,r=abc,x=1\nc=eSxhPWJvYiw=,NONCE,p=AAAA",
    b"SCRAM-SHA-256\nr=abcdef,s=c2FsdA==,i=4096\nv=AAAA",
    b"SCRAM-SHA-256\nr=abcdef,s=c2FsdA==,i=4096\ne=other-error",
]

_REFERENCE = wsf.EndpointReference(
    wire.ADDRESS,
    provider_id=circle.WSP,
    service_type="urn:test",
    contexts=(wsf.SecurityContext((wsf.TLS_BEARER,), wsf.Token.binary("urn:test", b"token")),),
    not_on_or_after=circle.now() + tokens.HOUR,
)
_HEADERS = (
    headers.Timeout(60),
    headers.CredentialsContext((wsf.TLS_X509,)),
    headers.ProcessingContext(headers.ProcessingContext.ONLINE),
    headers.Consent("urn:test:consent", circle.now()),
    headers.ApplicationEPR(_REFERENCE),
    headers.UserInteraction(services=(_REFERENCE,), language="en", max_interact_seconds=60),
)


def profile_of(data: bytes) -> wsf.Profile:
    return next(profile for word, profile in PROFILES.items() if word in data)


def service(profile: wsf.Profile) -> Service:
    mechanisms = [wsf.TLS_NULL, wsf.TLS_X509, wsf.TLS_BEARER, wsf.TLS_SAML, wsf.TLS_SAMLV2]
    understood = headers.Understands(*map(type, _HEADERS))
    made = Service("urn:test", mechanisms=mechanisms, profile=profile, processors=[understood])

    @made.action(wire.ACTION, element="{urn:test}Echo")
    async def echo(request: wsf.Request) -> wsf.Response:
        is_liberty = profile is wsf.IDWSF_2_0
        update = [headers.EndpointUpdate(_REFERENCE)] if is_liberty and not request.sender else []
        return wsf.Response(request.body, headers=update)

    return made


async def exchanges() -> tuple[list[bytes], list[bytes]]:
    """Requests, and their replies or faults."""
    requests, replies = [], []

    class Keeping:
        async def send(self, address: str, packet: Packet, peer: wsf.Peer) -> Packet:
            channel = Channel(tls=True, addresses=(address,))
            answer = await Responder(service(profile), circle.wsp()).respond(packet, channel)
            asked = MESSAGE_ID.search(packet.data)
            requests.append(packet.data)
            replies.append(answer.data.replace(asked[0], ASKED) if asked else answer.data)
            return answer

    for number, (profile, (mechanism, options, send)) in enumerate(
        product(PROFILES.values(), _ways())
    ):
        version = ("1.1", "1.2")[number % 2]
        options = {"provider_id": circle.WSP, "profile": profile, "soap_version": version} | options
        client = Client(circle.provider("wsc", circle.partner("wsp", send=send)), Keeping())
        extra = _HEADERS if mechanism == wsf.TLS_NULL else ()
        with suppress(wsf.Fault):
            endpoint = Endpoint(wire.ADDRESS, mechanism, **options)
            await client.call(endpoint, wire.ACTION, E.Echo("text"), headers=extra)
    return requests, replies


def _ways() -> list[tuple[str, dict[str, object], SendOptions]]:
    """An odd number, so that each meets both SOAP versions."""
    usual, bearer = SendOptions(), tokens.token(tokens.BEARER)
    return [
        (wsf.TLS_NULL, {}, usual),
        (wsf.TLS_NULL, {"username": wsf.UsernameToken("a", "b", digest=True)}, usual),
        (wsf.TLS_X509, {"encrypt": True}, usual),
        (wsf.TLS_X509, {}, SendOptions(key_reference="issuer-serial", str_transform=True)),
        (wsf.TLS_BEARER, {"token": bearer}, usual),
        (wsf.TLS_BEARER, {"token": bearer, "encrypt": True}, usual),
        (wsf.TLS_BEARER, {"token": wsf.Token.embedded("urn:test", E.Token())}, usual),
        (wsf.TLS_SAML, {"token": tokens.token(tokens.held_by(), version="1.1")}, usual),
        (wsf.TLS_SAMLV2, {"token": tokens.token(tokens.held_by())}, usual),
    ]


def assertions() -> list[bytes]:
    now, key = circle.now(), circle.key("idp")
    statements = (
        saml.Authentication(now, "urn:test:password"),
        saml.AttributeStatement((saml.Attribute("mail", ("a", b"<b/>"), format="urn:test"),)),
        saml.AuthorizationDecision("urn:test", saml.Decision.DENY, (saml.Action("Read"),)),
    )
    confirmation = tokens.held_by(not_on_or_after=now + tokens.HOUR, recipient=circle.WSP)
    common = {"advice": saml.Citations(ids=("_a",)), "proxy_chain": (Transit(circle.OTHER),)}
    second = tokens.assertion(confirmation, tokens.BEARER, statements=statements, **common)
    second = replace(second, conditions=tokens.conditions(one_time_use=True))
    first = tokens.assertion(tokens.held_by(), statements=statements, version="1.1")
    session = saml.SessionContext(
        subject=saml.Subject(tokens.ALICE),
        provider_id=circle.WSC,
        authenticated_at=now,
        issued_at=now,
    )
    proxy = saml.Subject(tokens.entity(circle.WSC), (tokens.held_by(),))
    access = saml.ResourceAccess("urn:test:resource", proxy=proxy, session=session)
    liberty = tokens.assertion(tokens.VOUCHED, statements=(access,), version="1.1")
    hidden = [(second, ("names", "attributes")), (second, ("assertion",)), (liberty, None)]
    recipient = circle.key("wsp").certificate
    return [saml.issue(each, key).xml for each in (second, first, liberty)] + [
        saml.issue(each, key, encrypt_for=recipient, encrypt=parts).xml for each, parts in hidden
    ]


async def sasl_messages(world: World) -> list[bytes]:
    transforms = Transform("truncate", {"length": "8"}), Transform("select", {"allowed": "abc"})
    done = await world.sasl("PLAIN", f"\0alice\0{PASSWORD}".encode())
    messages = [
        SaslRequest(("PLAIN",), b"\0alice\0wrong", authz_id="bob"),
        SaslRequest(("SCRAM-SHA-256",), b"n,,n=alice,r=abc"),
        SaslRequest(("CRAM-MD5", "PLAIN"), context=RequestedContext((PASSWORD_OVER_TLS,))),
        replace(done.response, references=done.response.references[:1]),
        replace(done.response, references=(), data=b"more", transforms=transforms),
    ]
    return [serialize(each.to_element()) for each in messages]


def queries() -> list[bytes]:
    who, now = asking.Who.of("alice"), circle.now()
    heading = asking.Heading(id="_asked", issued_at=now, issuer=circle.WSC)
    asked = (
        asking.AuthenticationQuery(who, ("urn:test:password",)),
        asking.AuthenticationQuery(asking.Who(ticket="AAAA")),
        asking.AttributeQuery(who, (saml.Attribute("mail", format="urn:test"),)),
        asking.AttributeQuery(asking.Who.of(circle.key("wsc").certificate)),
        asking.AuthorizationQuery(who, ("urn:test",), (saml.Action("Read"),)),
        asking.AssertionRequest(("_a",)),
    )
    written = []
    for dialect, each in product(DIALECTS.values(), asked):
        with suppress(wsf.ConfigError):  # not every dialect can say everything
            written.append(serialize(dialect.write_request(heading, each)))
    said = tokens.assertion(tokens.BEARER)
    for name, dialect in DIALECTS.items():
        assertion = replace(said, version="1.1" if name == "1.1" else "2.0")
        outcome = asking.Outcome(assertions=(assertion,))
        written.append(serialize(dialect.write_response(heading, outcome, circle.provider("idp"))))
    return written


async def authxml_messages(federation: Federation) -> list[bytes]:
    """Each kind as we send it, and then the forms that we only read."""
    domain, cart = federation.domain, Extension("cart", ("a", b"<b/>"), Importance.OPTIONAL)
    federation.new_realm(terms={"soap": "1.2", "client_tls": True, "may_map": True})
    session = await domain.start_session("alice", extensions=[cart])
    await domain.request_access(session.id, SHOP, "/a", mapped_principal=Principal("a", SHOP))
    shop = federation.authorities[SHOP]
    visit = await federation.visit(session, shop)
    await shop.principal(DOMAIN, "alice")
    await shop.touch(visit, "/a")
    await domain.logout(session.id)
    sent = [data for _, data in federation.sent]
    return sent + [federation.message(kind.name, text) for text, kind, _ in FORMS.values()]


def as_text(octets: bytes) -> str:
    return base64.urlsafe_b64encode(octets).decode().rstrip("=")


def as_octets(text: str) -> bytes:
    return base64.urlsafe_b64decode(f"{text}==")
