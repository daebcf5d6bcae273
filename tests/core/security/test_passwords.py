from copy import deepcopy
from datetime import timedelta

import pytest
from zeep.wsse.username import UsernameToken as ZeepToken

from tests.support import circle, tokens, wire
from tests.support.rig import E
from wsf import (
    NULL_NULL,
    TLS_BEARER,
    TLS_NULL,
    TLS_X509,
    ConfigError,
    Endpoint,
    Fault,
    UsernameToken,
)

PASSWORD = " wønder land "


@pytest.fixture
def service(rig):
    service = rig(TLS_X509, TLS_NULL, TLS_BEARER)

    @service.service.password_validator
    async def check(presented):
        return presented.name == "alice" and presented.matches(PASSWORD)

    return service


def by_zeep(password=PASSWORD, root=None, **options):
    return ZeepToken("alice", password, **options).apply(
        wire.message() if root is None else root, {}
    )[0]


def without(root, name):
    wire.find(root, "UsernameToken").remove(wire.find(root, "UsernameToken").find(f"{{*}}{name}"))
    return root


@pytest.mark.parametrize("digest", [False, True])
async def test_zeeps_token_is_checked(service, digest):
    request = await service.accepts(by_zeep(use_digest=digest))
    assert (request.sender, request.invoker) == (None, "alice")
    await service.refuses(by_zeep("wrong", use_digest=digest), "FailedAuthentication", "validator")


@pytest.mark.parametrize("digest", [False, True])
async def test_ours_travels_beside_a_signature(service, digest):
    token = UsernameToken("alice", PASSWORD, digest=digest)
    await service.client().call(service.endpoint(username=token), wire.ACTION, E.Echo())
    assert (service.requests[0].sender, service.requests[0].invoker) == (circle.WSC, "alice")
    assert PASSWORD not in repr(service.endpoint(username=token))


async def test_a_digest_is_good_once_even_in_a_new_message(service):
    root = by_zeep(use_digest=True)
    await service.accepts(root)
    wire.find(root, "MessageID").text = "urn:another"
    await service.refuses(root, "FailedAuthentication", "used before")


@pytest.mark.parametrize(
    ("build", "code", "cause"),
    [
        (wire.signed, "InvalidSecurity", "requires a UsernameToken"),
        (lambda: wire.sign(by_zeep()), "InvalidSecurity", "not cover the UsernameToken"),
        (
            lambda: without(by_zeep(use_digest=True), "Nonce"),
            "InvalidSecurityToken",
            "needs a Nonce",
        ),
        (lambda: without(by_zeep(), "Password"), "InvalidSecurityToken", "no Password"),
        (
            lambda: by_zeep(use_digest=True, created=circle.now() - timedelta(hours=1)),
            "StaleMsg",
            "ago",
        ),
        (
            lambda: by_zeep(root=tokens.carrying(tokens.token(tokens.BEARER))),
            "InvalidSecurity",
            "both name an invoker",
        ),
    ],
)
async def test_a_bad_use_of_a_password_is_refused(service, build, code, cause):
    await service.refuses(build(), code, cause)


async def test_a_password_is_not_ignored_by_a_service_that_cannot_check_it(rig):
    await rig(TLS_NULL).refuses(by_zeep(), "UnsupportedSecurityToken", "no password_validator")


def test_a_password_is_never_sent_as_text_without_tls():
    with pytest.raises(ConfigError, match="only over https"):
        Endpoint("http://a.test/", NULL_NULL, username=UsernameToken("alice", PASSWORD))


@pytest.mark.parametrize("signer", [None, "other"])
async def test_a_captured_digest_is_no_good_to_another_sender(service, signer):
    """So the records of nonces cannot be divided by sender, as those of messages are."""

    async def call(provider, mechanism):
        endpoint = service.endpoint(username=Captured("alice"), mechanism=mechanism)
        await service.client(provider).call(endpoint, wire.ACTION, E.Echo())

    element = UsernameToken("alice", PASSWORD, digest=True).to_element(circle.now())

    class Captured(UsernameToken):
        def to_element(self, *_):
            return deepcopy(element)

    await call(circle.wsc(), TLS_X509)
    with pytest.raises(Fault) as raised:
        await call(
            circle.provider("other", circle.partner("wsp")), TLS_X509 if signer else TLS_NULL
        )
    service.check_fault(raised.value, "FailedAuthentication", "used before")
    assert len(service.requests) == 1
