"""The domain `idp` and the realms `wsc` and `wsp`, joined with no sockets."""

from itertools import count

from lxml import etree

from tests.support import circle
from wsf import Channel, ConnectionFailed, Packet, Peer
from wsf_services.authxml import Agreement, DomainAuthority, RealmAuthority
from wsf_services.authxml.signatures import sign_enveloping
from wsf_services.directory import Principal

DOMAIN, SHOP, WIKI = "idp.example.test", "wsc.example.test", "wsp.example.test"
ALICE = {"role": ("buyer", "tester"), "mail": ("a@x.test", "b@x.test"), "salary": ("9",)}
PRINCIPAL = f'<principal id="alice" domain="{DOMAIN}"/>'
SOAP = {
    "1.1": "http://schemas.xmlsoap.org/soap/envelope/",
    "1.2": "http://www.w3.org/2003/05/soap-envelope",
}
_numbers = count()


def agreement(name, **options):
    return Agreement(f"https://{name}", **({"address": f"https://{name}/authxml"} | options))


class Federation:
    @classmethod
    async def build(cls, directory):
        self = cls()
        await directory.add_principal(Principal("alice", ALICE))
        self.directory, self.clock = directory, circle.Clock()
        self.authorities, self.sent, self.decided, self.looked_up = {}, [], [], []
        self.decision, self.change_response, self.handled = True, None, []
        realms = map(circle.partner, ("wsc", "wsp", "other"))
        self.idp = circle.provider("idp", *realms, clock=self.clock)
        self.domain, self.shop, self.wiki = (
            self.new_domain(),
            self.new_realm(),
            self.new_realm(WIKI),
        )
        return self

    async def principal(self, name):
        """The directory, as the domain sees it."""
        self.looked_up.append(name)
        return await self.directory.principal(name)

    def new_domain(self, provider=None, terms=None, **options):
        shop = agreement(SHOP, attributes=["role", "mail"], **(terms or {}))
        realms = {SHOP: shop, WIKI: agreement(WIKI)}
        return self._join(
            DomainAuthority(provider or self.idp, DOMAIN, self, realms=realms, **options)
        )

    def new_realm(self, name=SHOP, provider=None, terms=None, **options):
        issuer = circle.partner("idp", may_issue=True)
        provider = provider or circle.provider(name[:3], issuer, clock=self.clock)
        domains = {DOMAIN: agreement(DOMAIN, **(terms or {}))}
        options = {"decide": self._decide} | options
        return self._join(RealmAuthority(provider, name, domains=domains, **options))

    async def _decide(self, request):
        self.decided.append(request)
        return self.decision

    async def handle(self, _, message):
        """A handler for an extension."""
        self.handled.append(message)

    def _join(self, authority):
        authority._sender.transport = _Transport(self, authority.provider)
        self.authorities[authority.name] = authority
        return authority

    async def visit(self, session, realm):
        known = await self.domain.session_for(session.id, realm.name)
        return await realm.pull(DOMAIN, "alice", known.id)

    def message(self, name="principal-request", content=PRINCIPAL, **heading):
        return written(name, content, **({"time": self.clock().isoformat()} | heading))

    def from_domain(self, name, content):
        return self.message(name, content, origin=DOMAIN, destination=SHOP)

    async def post(self, data, *, to=DOMAIN, key="wsc", content_type="text/xml"):
        """Send a message as written, with `key`'s TLS certificate."""
        certificate = circle.tls_key(key).certificate if key else None
        channel = Channel(tls=True, client_certificate=certificate)
        return await self.authorities[to]._receiver.respond(Packet(data, content_type), channel)


class _Transport:
    def __init__(self, federation, provider):
        self._federation, self._provider = federation, provider

    async def send(self, address, packet, peer):
        federation, name = self._federation, address.split("/")[2]
        if name not in federation.authorities:
            raise ConnectionFailed(f"nothing is at {address}")
        federation.sent.append((name, packet.data))
        certificate = self._provider.tls_key.certificate if peer is Peer.CLIENT_TLS else None
        channel = Channel(tls=True, client_certificate=certificate)
        response = await federation.authorities[name]._receiver.respond(packet, channel)
        if federation.change_response:
            return Packet(await federation.change_response(response.data))
        return response


def written(name, content, **heading):
    usual = {"version": "0.3", "id": f"m{next(_numbers)}", "origin": SHOP, "destination": DOMAIN}
    listed = " ".join(f'{key}="{value}"' for key, value in (usual | heading).items() if value)
    return f"<{name} {listed}>{content}</{name}>".encode()


def envelope(body, version="1.1", header=""):
    start = f'<e:Envelope xmlns:e="{SOAP[version]}">{header}<e:Body>'
    return start.encode() + body + b"</e:Body></e:Envelope>"


async def signed(message, name="wsc", digest="sha256"):
    return await sign_enveloping(message, circle.key(name), digest)


def texts(data, name):
    return [each.text for each in etree.fromstring(data).iter(f"{{*}}{name}")]
