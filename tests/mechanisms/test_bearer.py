from datetime import UTC, datetime

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.peers import shared_file
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import (
    IDWSF_1_1,
    IDWSF_2_0,
    NULL_BEARER,
    NULL_NULL,
    Client,
    Holder,
    Identity,
    Provider,
    Token,
    partners_from_metadata,
)

SESSION = "urn:test:session"


@pytest.fixture
def service(rig):
    service = rig(NULL_BEARER, NULL_NULL)

    @service.service.token_validator(SESSION)
    async def validate(token):
        secret = token if isinstance(token, bytes) else token.text.encode()
        holder = Holder(key=circle.key("wsc").certificate.public_key)
        return {
            b"good": Identity(invoker="alice", attributes={"role": ("admin",)}),
            b"bound": Identity(invoker="alice", holders=(holder,)),
            b"truthy": "alice",
        }.get(secret)

    return service


@pytest.mark.parametrize("sign", [False, True])
@pytest.mark.parametrize(
    "token", [Token.binary(SESSION, b"good"), Token.embedded(SESSION, E.S("good"))]
)
async def test_a_custom_token_goes_to_its_validator(service, token, sign):
    await service.client().call(service.endpoint(token=token, sign=sign), wire.ACTION, E.Echo())
    [request] = service.requests
    assert (request.invoker, request.identity.attributes) == ("alice", {"role": ("admin",)})
    assert (request.mechanism, request.sender) == (NULL_BEARER, circle.WSC if sign else None)


@pytest.mark.parametrize(
    ("token", "code", "cause"),
    [
        (Token.binary(SESSION, b"bad"), "FailedAuthentication", "validator for urn:test:session"),
        (Token.binary(SESSION, b"truthy"), "FailedAuthentication", "refused the token"),
        (Token.binary(SESSION, b"bound"), "FailedAuthentication", "not the key in the token"),
        (Token.binary("urn:other", b"good"), "InappropriateCredentials", "BinarySecurityToken"),
        (Token.binary(SESSION, b"x").xml.replace(b"eA==", b"*"), "InvalidSecurityToken", "base64"),
    ],
)
async def test_a_custom_token_that_fails_never_falls_back(service, token, code, cause):
    await service.refuses(tokens.carrying(token), code, cause)


async def test_an_embedded_assertion_is_an_assertion(service):
    embedded = Token.embedded("urn:any", tokens.token(tokens.BEARER).xml)
    assert (await service.accepts(tokens.carrying(embedded))).invoker == "alice"


@pytest.mark.parametrize(("profile", "is_signed"), [(IDWSF_2_0, True), (IDWSF_1_1, False)])
async def test_the_profile_says_whether_a_bearer_token_is_signed(rig, profile, is_signed):
    service, issued = rig(NULL_BEARER, profile=profile), tokens.token(tokens.BEARER)
    transport = Recording(service)
    endpoint = service.endpoint(token=issued, sign=True)
    await Client(circle.wsc(), transport).call(endpoint, wire.ACTION, E.Echo())
    signature = wire.find(etree.fromstring(transport.messages[0]), "Security")[-1]
    assert (f"#{issued.element.get('ID')}" in signature.xpath(".//@URI")) == is_signed


async def test_a_received_token_is_forwarded_as_it_is_and_still_verifies(rig):
    root = etree.fromstring(shared_file("samples/zxid/wsp-bearer.request.xml").read_bytes())
    received = Token.from_element(wire.find(root, "Assertion"))
    clock = circle.Clock(datetime(2026, 12, 18, 3, 16, 30, tzinfo=UTC))
    metadata = shared_file("samples/zxid/idp.metadata.xml")
    issuers = partners_from_metadata(metadata, may_issue=True, allow="zxid")
    provider = Provider("http://127.0.0.1:18471/wsp?o=B", partners=issuers, clock=clock)
    service = rig(NULL_BEARER, provider=provider)
    transport, token = Recording(service), received
    for _ in range(2):
        client = Client(circle.wsc(clock=clock), transport)
        await client.call(service.endpoint(token=token), wire.ACTION, E.Echo())
        assert token.xml in transport.messages[-2]
        token = service.requests[-1].identity.token
    assert [each.invoker for each in service.requests] == ["F3bhT8PVdPkunrY8rWACzBIaq"] * 2
