"""A service that holds conversations, and ways to reach into them."""

import re

from tests.support import circle, wire
from tests.support.policies import ALICE
from tests.support.rig import E, Rig
from wsf import PLAIN, Channel, Client, Responder, UsernameToken, policy
from wsf.client.conversations import _under
from wsf.wstrust.contexts import ContextName, action_of
from wsf.wstrust.messages import TokenRequest
from wsf.wstrust.writing import write_request

BOB = UsernameToken("bob", "secret")
BY_KEY = policy.conversation(policy.sign_and_encrypt())
BY_PASSWORD = policy.conversation(policy.password_over_tls())
_ACTION = re.compile(rb"Action[^>]*>[^<]*/RST/(SCT[^<]*)<")


class Talk(Rig):
    """Each request gets a new `Responder`, so nothing is remembered but what the store has."""

    def __init__(self, caplog, *policies, provider=None, **options):
        self.clock = circle.Clock()
        provider = provider or circle.wsp(clock=self.clock)
        super().__init__(caplog, policies, provider, **({"profile": PLAIN} | options))
        self.policy, self.sent, self.tls_client = policies[0], [], None
        self.users = {each.name: each.password for each in (ALICE, BOB)}

        @self.service.password_validator
        async def validate(presented):
            return presented.name in self.users and presented.matches(self.users[presented.name])

    @property
    def steps(self):
        found = (_ACTION.search(each) for each in self.sent)
        return [each[1].decode() if each else "call" for each in found]

    def client(self, name="wsc"):
        provider = circle.provider(name, circle.partner("wsp"), clock=self.clock)
        return Client(provider, _Wire(self))

    async def call(self, client, **options):
        return await client.call(self.endpoint(**options), wire.ACTION, E.Echo("hello"))

    async def opened(self, name="wsc", **options):
        """A client in a conversation, and the token of that."""
        client = self.client(name)
        await self.call(client, **options)
        return client, token_of(client)

    async def about(self, client, kind, under, token, target=None, credentials=None, **fields):
        """Send a request about a context."""
        target = target or token
        target = target and ContextName.read(target.element).reference()
        request = TokenRequest(kind=kind, target=target, **({"entropy": bytes(32)} | fields))
        endpoint = _under(self.endpoint(**(credentials or {})), under, token)
        return await client.call(endpoint, action_of("1.3", kind), write_request(request))

    async def fails(self, call, code, cause):
        before = len(self.requests)
        try:
            await call
        except Exception as error:
            self.check_fault(error.__cause__ or error, code, cause)
        else:
            raise AssertionError("it was not refused")
        assert len(self.requests) == before, "the handler ran"


def token_of(client):
    return next(reversed(client._leases._held.values())).lease.token


class _Wire:
    def __init__(self, talk):
        self._talk = talk

    async def send(self, address, packet, peer):
        talk = self._talk
        talk.sent.append(packet.data)
        shown = talk.tls_client and circle.tls_key(talk.tls_client).certificate
        channel = Channel(
            tls=address.startswith("https"), client_certificate=shown, addresses=(address,)
        )
        return await Responder(talk.service, talk.provider).respond(packet, channel)
