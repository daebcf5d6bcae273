"""Each test reads the fix out of an error, applies it, and sees the exchange succeed."""

import re
from dataclasses import replace
from itertools import permutations

import pytest
from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import rsa

import wsf
from tests.bindings.wsdl.policies import ends
from tests.support import circle, tokens, wire
from tests.support.policies import PolicyRig, both
from tests.support.rig import E
from wsf import BARE, NULL_NULL, NULL_X509, PLAIN, Endpoint, Fault, ReplyRefused
from wsf.keys.certificates import UntrustedKey, strong_key
from wsf.policy import Algorithms, EphemeralKey, Parts, Supporting, When, X509Token
from wsf.saml import issue
from wsf.security.encryption import encrypt
from wsf.xml.names import SAML2
from wsf_bindings import connect

PROFILES = [wsf.IDWSF_2_0, wsf.IDWSF_1_1, PLAIN, wsf.PLAIN_2004, BARE]
SIGNED = {"signer": X509Token(), "signed": Parts(body=True, headers="all")}
SECRET = SIGNED | {"encrypted": Parts(body=True), "recipient": X509Token()}


def profile_in(text):
    return getattr(wsf, re.search(r"profile=wsf\.(\w+)", text)[1])


def allowance_in(text):
    """The allowance, and the partner whose it is. None is the service's own."""
    found = re.search(r'add "(\S+)" to (?:`allow` for the partner \'(\S+)\'|the service)', text)
    assert found, text
    return found[1], found[2]


def answering(header=""):
    """A partner that ignores our headers, as one with no addressing does."""

    async def answer(request):
        asked = re.search(r"urn:uuid:[\w-]+", await request.text())
        head = header.replace("ID", asked[0]) if asked else header
        return web.Response(
            content_type="text/xml",
            text=f'<s:Envelope xmlns:s="{wire.SOAP["1.1"]}"><s:Header>{head}</s:Header>'
            "<s:Body><Done/></s:Body></s:Envelope>",
        )

    return answer


@pytest.mark.parametrize("mechanism", [NULL_NULL, wsf.SecurityPolicy()], ids=["URN", "policy"])
@pytest.mark.parametrize("profile", PROFILES[:-1], ids=repr)
async def test_a_partner_with_no_addressing_leads_straight_to_bare(servers, profile, mechanism):
    endpoint = Endpoint(await servers.answer(answering()), mechanism, profile=profile)
    async with connect(circle.wsc()) as client:
        with pytest.raises(ReplyRefused, match="may have acted") as raised:
            await client.call(endpoint, wire.ACTION, E.Echo())
        assert "`allow`" not in str(raised.value)
        fixed = replace(endpoint, profile=profile_in(str(raised.value)))
        assert (await client.call(fixed, wire.ACTION, E.Echo())).body.tag == "Done"
    assert fixed.profile is BARE


@pytest.mark.parametrize("profile", [wsf.IDWSF_2_0, BARE], ids=repr)
async def test_a_partner_with_addressing_leads_to_plain(servers, profile):
    header = f'<RelatesTo xmlns="{PLAIN.addressing.uri}" s:mustUnderstand="1">ID</RelatesTo>'
    endpoint = Endpoint(await servers.answer(answering(header)), NULL_NULL, profile=profile)
    async with connect(circle.wsc()) as client:
        with pytest.raises(ReplyRefused) as raised:
            await client.call(endpoint, wire.ACTION, E.Echo())
        fixed = replace(endpoint, profile=profile_in(str(raised.value)))
        assert (await client.call(fixed, wire.ACTION, E.Echo())).body.tag == "Done"


async def test_a_fault_about_our_headers_leads_to_the_profile(rig):
    service = rig(NULL_NULL, profile=BARE)
    with pytest.raises(Fault) as raised:
        await service.client().call(service.endpoint(profile=wsf.IDWSF_1_1), wire.ACTION, E.Echo())
    assert profile_in(raised.value.__notes__[0]) is BARE


PAIRS = permutations([wsf.IDWSF_2_0, wsf.IDWSF_1_1, PLAIN, BARE], 2)


@pytest.mark.parametrize(("ours", "theirs"), [x for x in PAIRS if x != (PLAIN, BARE)], ids=repr)
async def test_a_services_log_names_the_profile_of_its_caller(rig, caplog, ours, theirs):
    async def call(service):
        endpoint = service.endpoint(profile=theirs)
        await service.client().call(endpoint, wire.ACTION, E.Echo())

    service = rig(NULL_X509, profile=ours)
    with pytest.raises((Fault, ReplyRefused)) as raised:
        await call(service)
    if not service.requests:
        assert profile_in(caplog.text) is theirs
        await call(rig(NULL_X509, profile=profile_in(caplog.text)))
    else:
        assert profile_in(str(raised.value)) is ours


async def test_a_reply_from_no_partner_says_to_make_one(servers):
    url = await servers.answer(answering(f'<Action xmlns="{PLAIN.addressing.uri}">a:b</Action>'))
    endpoint = Endpoint(url, NULL_NULL, profile=PLAIN)
    async with connect(circle.wsc()) as client:
        with pytest.raises(
            ReplyRefused, match="`Partner`, and set the endpoint's `provider_id`"
        ) as raised:
            await client.call(endpoint, wire.ACTION, E.Echo())
    partner = wsf.Partner("urn:them", allow=re.search(r'add "(\S+)"', str(raised.value))[1])
    async with connect(circle.provider("wsc", partner)) as client:
        await client.call(replace(endpoint, provider_id="urn:them"), wire.ACTION, E.Echo())


def weaker(terms, **changes):
    return both(**terms), both(**terms | changes)


SHARED = SECRET | {"signer": EphemeralKey(), "recipient": EphemeralKey()}
WEAKER = {
    "sha1": weaker(SIGNED, algorithms=Algorithms(digest="sha1")),
    "cbc": weaker(SECRET, algorithms=Algorithms(cipher="aes256-cbc")),
    "rsa-1.5": weaker(SECRET, algorithms=Algorithms(key_transport="rsa-1.5")),
    "rsa-1.5, for the key that signs": weaker(
        SHARED, algorithms=Algorithms(key_transport="rsa-1.5")
    ),
    "sha1, from no partner": weaker(SHARED, algorithms=Algorithms(digest="sha1")),
    "no-timestamp": weaker(SIGNED, timestamp=When.NEVER),
    "unsigned-headers": weaker(SIGNED, signed=Parts(body=True)),
}


@pytest.mark.parametrize("name", WEAKER)
async def test_the_allowance_that_a_services_log_names_admits_the_request(caplog, name):
    wanted, sent = WEAKER[name]
    service = PolicyRig(caplog, wanted)
    await service.send(await service.sealed(sent))
    assert not service.requests
    allowance, whose = allowance_in(caplog.text)
    assert (allowance, whose) == (name.split(",")[0], None if "," in name else circle.WSC)
    partner = circle.partner("wsc", allow=allowance if whose else ())
    provider = circle.provider("wsp", partner)
    service = PolicyRig(caplog, wanted, provider=provider, allow=() if whose else allowance)
    await service.accepts(await service.sealed(sent))


@pytest.mark.parametrize(
    "reply",
    [
        {"signer": None, "signed": Parts(), "encrypted": Parts(), "recipient": None},
        {"encrypted": Parts(), "recipient": None},
        {"signed": Parts(body=True)},
        {"algorithms": Algorithms(digest="sha1", cipher="aes256-cbc", key_transport="rsa-1.5")},
    ],
)
async def test_the_allowances_that_a_client_is_told_admit_the_reply(caplog, reply):
    wanted, allow = both(**SECRET), []
    service = PolicyRig(caplog, replace(wanted, reply=replace(wanted.reply, **reply)))
    while True:
        try:
            await service.call(wanted, circle.provider("wsc", circle.partner("wsp", allow=allow)))
            break
        except ReplyRefused as error:
            allowance, whose = allowance_in(str(error))
        assert whose == circle.WSP
        assert allowance not in allow
        allow.append(allowance)
    assert allow


async def test_no_allowance_is_offered_where_none_would_help(caplog):
    endorsed = both(**SIGNED, tokens=[Supporting(X509Token(), endorsing=True)])
    service = PolicyRig(caplog, endorsed)
    untimed = replace(endorsed, request=replace(endorsed.request, timestamp=When.NEVER))
    await service.refuses(await service.sealed(untimed), "InvalidSecurity", "no Timestamp")
    assert "`allow`" not in caplog.text


async def test_a_fault_of_an_assertion_names_its_issuer_and_not_its_sender(
    rig, caplog, monkeypatch
):
    monkeypatch.setattr("wsf.saml.issuing._check", lambda _: None)  # we never issue such a one

    async def call(allow):
        issuer = circle.partner("idp", may_issue=True, allow=allow)
        service = rig(
            wsf.TLS_BEARER, provider=circle.provider("wsp", circle.partner("wsc"), issuer)
        )
        assertion = tokens.assertion(
            tokens.BEARER, conditions=tokens.conditions(audience_restrictions=())
        )
        token = issue(assertion, circle.key("idp"))
        await service.client().call(service.endpoint(token=token, sign=True), wire.ACTION, E.Echo())

    with pytest.raises(Fault):
        await call(())
    assert allowance_in(caplog.text) == ("no-audience", circle.IDP)
    await call("no-audience")


async def test_a_responder_with_no_address_says_where_that_goes(rig, caplog):
    service = rig(NULL_NULL, provider=circle.wsp(url="https://wsp.example.test"))
    responder, packet = (
        wsf.Responder(service.service, service.provider),
        wsf.Packet(wire.to_bytes(wire.message())),
    )
    await responder.respond(packet, wsf.Channel())
    assert "Channel(addresses=(url,))" in caplog.text
    assert not service.requests
    assert (await responder.respond(packet, wsf.Channel(addresses=(wire.ADDRESS,)))).status == 200


async def test_a_wrong_host_name_is_not_blamed_on_the_ca(rig, servers):
    key = wsf.new_key_pair("wsp", hosts=["localhost"])
    service = rig(wsf.TLS_NULL, provider=circle.wsp(tls_key=key))
    url = await servers.serve(service.service, service.provider, tls=True)
    named = url.replace("127.0.0.1", "localhost")
    async with connect(circle.wsc()) as client:
        with pytest.raises(wsf.ConnectionFailed, match="name it in `tls_ca`"):
            await client.call(service.endpoint(named), wire.ACTION, E.Echo())
    async with connect(circle.wsc(tls_ca=key.certificate)) as client:
        with pytest.raises(wsf.ConnectionFailed, match="a name that its certificate lists"):
            await client.call(service.endpoint(url), wire.ACTION, E.Echo())
        await client.call(service.endpoint(named), wire.ACTION, E.Echo())


def test_a_weak_key_is_named_with_its_certificate_and_size():
    key = rsa.generate_private_key(65537, 1024).public_key()
    with pytest.raises(UntrustedKey, match=r"that of 'CN=wsc' is RSA of 1024 bits"):
        strong_key(key, holder=circle.key("wsc").certificate)


async def test_what_a_contract_says_is_lacking_leads_to_a_call(tmp_path):
    parts = ends.SIGNED_BODY + ends.ENCRYPTED_BODY
    demands = ends.asymmetric() + ends.password(kind="SignedEncryptedSupportingTokens")
    shop = ends.Ends(ends.contract(tmp_path, demands, parts, parts))
    own, options = {"key": None}, {"provider_id": None}
    fixes = {
        "pass `username`": lambda: options.update(username=ends.ALICE),
        "give the provider a `key`": own.clear,
        "set `provider_id`": lambda: options.update(provider_id=circle.WSP),
    }
    while fixes:
        with pytest.raises(wsf.WsfError) as raised:
            shop.caller(provider=circle.wsc(**own), **options)
        [advice] = [each for each in fixes if each in str(raised.value)]
        fixes.pop(advice)()
    await shop.caller(provider=circle.wsc(**own), **options).Echo()
    assert [each.invoker for each in shop.seen] == ["alice"]


async def test_a_weakly_encrypted_assertion_names_its_issuer(rig, caplog):
    sealed = encrypt(
        tokens.token(tokens.BEARER).xml,
        circle.key("wsp").certificate,
        content=False,
        cipher="aes256-cbc",
        placement="inside",
    )
    token = wsf.Token.from_element(SAML2.element("EncryptedAssertion", sealed.data))

    def service(allow):
        issuer = circle.partner("idp", may_issue=True, allow=allow)
        return rig(wsf.TLS_BEARER, provider=circle.provider("wsp", issuer))

    await service(()).send(tokens.carrying(token))
    assert 'add "cbc" to `allow` for the assertion\'s issuer' in caplog.text
    await service("cbc").accepts(tokens.carrying(token))
