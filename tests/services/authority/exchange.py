"""An authority at `idp`, with `wsp` as the store that relies on it."""

from contextlib import contextmanager

from lxml import etree

from tests.support import circle
from tests.support.circle import IDP, WSC, WSP
from wsf import Channel, Packet, Responder
from wsf_bindings import InProcess
from wsf_services.authority import Authority, AuthorityClient, Release
from wsf_services.directory import Principal
from wsf_services.policy import RIGHTS, Policy, Rule
from wsf_services.tickets import TicketKey, TicketKeys

URL = f"{IDP}/authority"
DIALECTS = ("2.0", "1.1", "draft-12", "straw-man")
FINANCE, OPS = "urn:example:right:finance", "urn:example:right:ops"
BOOKS = f"{WSP}/finance"
KEYS = TicketKeys(TicketKey(b"1", bytes(32)), authority_ip="10.20.1.123")
POLICY = Policy(
    [Rule(BOOKS, permit="RWED", right=FINANCE), Rule(BOOKS, permit="R", deny="ED", right=OPS)]
)
ALLOWED = {"attributes": ("mail", "role", RIGHTS), "authentications": True, "decisions": True}
RELEASE = {
    WSP: Release(**ALLOWED, user_names=True, tickets=KEYS),
    WSC: Release(attributes=["mail"]),
}
PRINCIPALS = {
    "alice": {"mail": ("a@x.test",), "role": ("a", "b"), "salary": ("9",), RIGHTS: (FINANCE,)},
    "bob": {"mail": ("b@x.test",)},
    "olga": {RIGHTS: (FINANCE, OPS)},
}


class Exchange:
    @classmethod
    async def build(cls, directory):
        self = cls()
        self.directory, self.clock, self.network = directory, circle.Clock(), InProcess()
        for name, attributes in PRINCIPALS.items():
            await directory.add_principal(Principal(name, attributes))
        await directory.set_login_keys("alice", [circle.tls_key("alice").certificate.key_id])
        self.provider = circle.provider(
            "idp",
            circle.partner("wsp", addresses=WSP),
            circle.partner("wsc"),
            circle.partner("other", may_issue=True),
            circle.partner("mute", may_send=False),
            clock=self.clock,
        )
        self.configure()
        return self

    def configure(self, **options):
        defaults = {"directory": self.directory, "release": RELEASE, "decide": POLICY}
        self.authority = Authority(self.provider, **(defaults | options))
        self.network.mount(URL, self.authority.service, self.provider)

    def party(self, name="wsp", **options):
        issuers = (circle.partner(x, may_issue=True) for x in ("idp", "other") if x != name)
        return circle.provider(name, *issuers, **({"clock": self.clock} | options))

    def client(self, dialect="2.0", name="wsp", **options):
        client = self.network.client(self.party(name))
        return AuthorityClient(client, URL, provider_id=IDP, dialect=dialect, **options)

    async def post(self, body, *, key="wsp", action=None):
        """Send a request as written, with `key`'s TLS certificate. Returns the Body's child."""
        data = body if isinstance(body, bytes) else body.encode()
        certificate = circle.tls_key(key).certificate if key else None
        channel = Channel(tls=True, client_certificate=certificate, addresses=(URL,))
        responder = Responder(self.authority.service, self.provider)
        reply = await responder.respond(Packet(envelope(data), soap_action=action), channel)
        return etree.fromstring(reply.data)[-1][0]

    @contextmanager
    def tapped(self, change=lambda reply: reply):
        """Collects the requests and replies that pass, and may change each reply."""
        responder, seen = self.network._responders[URL], []

        async def respond(packet, channel):
            reply = await Responder.respond(responder, packet, channel)
            seen.extend(etree.fromstring(each.data)[-1][0] for each in (packet, reply))
            return Packet(change(reply.data), reply.content_type, status=reply.status)

        responder.respond = respond
        yield seen
        del responder.respond


def envelope(body):
    start = b'<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
    return start + body + b"</e:Body></e:Envelope>"


def texts(element, name):
    return [each.text for each in element.iter(f"{{*}}{name}")]
