"""What a client keeps of an EndpointUpdate: nothing large, and nothing that it may no longer do."""

import pytest

from tests.support import circle, wire
from tests.support.rig import E
from wsf import TLS_BEARER, EndpointReference, Identity, Response, SecurityContext, Token
from wsf.headers import EndpointUpdate
from wsf_bindings import InProcess

NEW = "https://wsp.example.test/new"


def token(size=10):
    return Token.binary("urn:test:token", bytes(size))


class Moving:
    """A service that sends its callers on to `reference`, in a reply or in a fault."""

    def __init__(self, rig, reference, *, as_fault=False):
        self.old, self.new, network = rig(TLS_BEARER), rig(TLS_BEARER), InProcess()

        @self.old.service.action("urn:test:Do")
        async def send_on(request):
            if as_fault:
                raise EndpointUpdate(reference).fault()
            return Response(E.Old(), headers=[EndpointUpdate(reference)])

        @self.new.service.action("urn:test:Do")
        async def answer(request):
            return E.New()

        for address, each in [(wire.ADDRESS, self.old), (NEW, self.new)]:
            each.service.token_validator("urn:test:token")(self.validate)
            network.mount(address, each.service, each.provider)
        self.client = network.client(circle.provider("wsc", circle.partner("wsp", addresses=NEW)))

    async def validate(self, presented):
        return Identity(invoker="alice")

    async def answerer(self, given=None):
        endpoint = self.old.endpoint(token=given or token())
        return (await self.client.call(endpoint, "urn:test:Do", E.Echo())).body.tag.split("}")[1]


@pytest.mark.parametrize("partners", [[], [circle.partner("wsp")]], ids=["partner", "address"])
async def test_a_move_ends_when_its_address_is_no_longer_registered(rig, partners):
    moving = Moving(rig, EndpointReference(NEW))
    assert [await moving.answerer() for _ in range(2)] == ["Old", "New"]
    await moving.client.provider.reload(circle.provider("wsc", *partners))
    assert await moving.answerer() == "Old"


@pytest.mark.parametrize(
    ("content", "given"),
    [
        ({"contexts": (SecurityContext((TLS_BEARER,), token(70_000)),)}, token()),
        ({"contexts": (SecurityContext((TLS_BEARER,), token()),)}, token(70_000)),
        ({"reference_parameters": (E.Shard("x" * 70_000),)}, token()),
    ],
    ids=["the new token", "the old token", "a reference parameter"],
)
async def test_a_large_move_is_followed_but_not_kept(rig, caplog, content, given):
    reference = EndpointReference(NEW, **content)
    assert await Moving(rig, reference, as_fault=True).answerer(given) == "New"
    moving = Moving(rig, reference)
    assert [await moving.answerer(given) for _ in range(2)] == ["Old", "Old"]
    assert "too large to remember" in caplog.text


async def test_a_move_does_not_keep_the_reply_that_brought_it(rig):
    moving = Moving(rig, EndpointReference(NEW, reference_parameters=(E.Shard("7"),)))
    await moving.answerer()
    [kept] = moving.client._moves.current(moving.old.endpoint(token=token())).reference_parameters
    assert (kept.text, kept.getparent()) == ("7", None)
