"""Our clients take the place of ZXID's, and are given the replies that its services made."""

import base64

import pytest
from lxml import etree

from tests.interop import zxid
from tests.support import wire
from wsf import (
    NULL_BEARER,
    Allow,
    ConfigError,
    EndpointReference,
    LibertyFault,
    ReplyRefused,
    Token,
)
from wsf.saml import accept_assertion
from wsf.trust.allowances import PRESETS
from wsf_services import LoginFailed, User, login
from wsf_services.mapping import MappingInput, map_identities


def client_of(playback, allow="zxid"):
    return playback.client(zxid.partner("idp", allow), zxid.partner("wsp", allow))


def log_in(client, password="wonderland"):
    options = {"mechanisms": ["PLAIN"], "allow_insecure": True}
    return login(client, zxid.IDP_ADDRESS, "alice", password, **options)


def echo():
    return etree.fromstring(f'<Echo xmlns="{zxid.ECHO}"><Text>hello</Text></Echo>')


def endpoint_in(name, client):
    reference = EndpointReference.from_element(zxid.part(name, "EndpointReference"))
    return reference.endpoint(client.provider)


async def accepted_by(provider_id, element):
    own = zxid.provider(provider_id, zxid.partner("idp"))
    return (await accept_assertion(element, own, zxid.THEN)).assertion


async def test_we_log_in_discover_and_call():
    playback = zxid.Playback("sasl-ok", "disco-query", "wsp-bearer")
    alice = await log_in(client_of(playback))
    reply = await alice.call(zxid.ECHO, zxid.ECHO_ACTION, echo())
    assert (reply.sender, reply.action) == (zxid.WSP, None)
    assert reply.body.findtext("{*}Text") == "hello"
    assert playback.addresses == [zxid.IDP_ADDRESS, zxid.IDP_ADDRESS, zxid.WSP_ADDRESS]

    first, *later = map(etree.fromstring, playback.requests)
    assert base64.b64decode(wire.find(first, "Data").text) == b"\0alice\0wonderland"
    for request, audience in zip(later, [zxid.IDP, zxid.WSP], strict=True):
        assertion = await accepted_by(audience, wire.find(request, "Assertion"))
        assert assertion.name.value == zxid.ALICE_AT[audience]
        assert list(request[-1].attrib) == ["id"]
        assert (
            request.find("*/*/{*}Signature/*/{*}SignatureMethod").get("Algorithm").endswith("sha1")
        )
    assert all(map(zxid.xmlsec_verifies, playback.requests[1:]))
    assert not zxid.xmlsec_verifies(playback.requests[2].replace(b"hello", b"hellp"))


async def test_its_own_word_for_a_wrong_password_fails_the_login():
    with pytest.raises(LoginFailed) as raised:
        await log_in(client_of(zxid.Playback("sasl-wrong-password")), "wrong")
    assert raised.value.codes == ("ERR",)


async def test_we_map_an_identity():
    client = client_of(zxid.Playback("ims"))
    endpoint = endpoint_in("sasl-ok.response", client)
    [token] = await map_identities(client, endpoint, MappingInput(endpoint.token, zxid.WSP))
    assert (await accepted_by(zxid.WSP, token.element)).name.value == zxid.ALICE_AT[zxid.WSP]


async def test_its_fault_arrives_typed_and_signed():
    client = client_of(zxid.Playback("fault-replay"))
    with pytest.raises(LibertyFault) as raised:
        await client.call(endpoint_in("disco-query.response", client), zxid.ECHO_ACTION, echo())
    fault = raised.value
    assert (fault.name, fault.code, fault.reason) == (
        "DuplicateMsg",
        "Client",
        "Duplicate Message.",
    )
    assert fault.authenticated


async def test_a_service_discovers_with_the_bootstrap_in_its_token(rig):
    playback = zxid.Playback("disco-query")
    own = zxid.provider(zxid.WSP, zxid.partner("wsc"), zxid.partner("idp"))
    service = rig(NULL_BEARER, provider=own)
    service.service.action(zxid.ECHO_ACTION)(service._echo)
    await zxid.serve("wsp-bearer", service.service, own, zxid.WSP_ADDRESS)

    alice = User.from_request(client_of(playback), service.requests[0])
    assert (await alice.discover(zxid.ECHO)).address == zxid.WSP_ADDRESS
    presented = Token.from_element(wire.find(etree.fromstring(playback.requests[0]), "Assertion"))
    assert (await accepted_by(zxid.IDP, presented.element)).name.value == zxid.ALICE_AT[zxid.IDP]


@pytest.mark.parametrize(
    ("missing", "error"),
    [(Allow.SHA1, ReplyRefused), (Allow.NO_RELATES_TO, ReplyRefused), (Allow.NO_TLS, ConfigError)],
)
async def test_the_error_names_the_allowance_that_is_missing(missing, error):
    playback = zxid.Playback("sasl-ok", "disco-query")
    client = client_of(playback, PRESETS["zxid"] - {missing})
    with pytest.raises(error, match=f'add "{missing}"'):
        await (await log_in(client)).discover(zxid.ECHO)
    assert len(playback.requests) == 1


async def test_a_login_reply_that_names_no_request_is_still_good_only_once():
    client = client_of(zxid.Playback("sasl-ok", "sasl-ok"))
    await log_in(client)
    with pytest.raises(ReplyRefused, match="received before"):
        await log_in(client)
