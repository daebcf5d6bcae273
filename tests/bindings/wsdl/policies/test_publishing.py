"""What `?wsdl` publishes, read back, is a policy that works against the service."""

from dataclasses import replace

import pytest
from lxml import etree

import wsf
from tests.bindings.wsdl.policies import ends
from tests.bindings.wsdl.policies.ends import HTTP, HTTPS, Ends, contract
from tests.support import circle, tokens
from tests.support.policies import PolicyRig, generated
from wsf import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, PLAIN_2004, Service, policy
from wsf_bindings import InProcess, connect
from wsf_bindings.wsdl import TypedClient, Wsdl, describe
from wsf_bindings.wsdl.wspolicy.offers import offers_of
from wsf_mechanisms import MECHANISMS

pytestmark = pytest.mark.slow

READY = {
    "password": policy.password_over_tls(),
    "certificate": policy.certificate_over_tls(),
    "sign": policy.sign(),
    "sign one way": policy.sign(signed_replies=False, password="digest"),
    "encrypt": policy.sign_and_encrypt(password="text"),
}


def published(service, folder, address=HTTPS):
    (folder / "served.wsdl").write_bytes(describe(service, address))
    return Wsdl.from_file(folder / "served.wsdl")


def terms_in(wsdl):
    [offer] = offers_of(wsdl, wsdl._port(None)).distinct
    assert not offer.refusals
    return offer.terms


def echo_service(*mechanisms, **options):
    service = Service("urn:test", mechanisms=mechanisms, **options)
    service.seen = []

    @service.action("urn:test:Echo")
    async def echo(request):
        service.seen.append(request)
        return etree.Element("{urn:test}EchoResponse")

    return service


async def call(service, folder, address=HTTPS, provider=None, operation="Echo", **options):
    network = InProcess()
    network.mount(address, service, circle.wsp())
    client, wsdl = network.client(provider or circle.wsc()), published(service, folder, address)
    await TypedClient(client, wsdl, provider_id=circle.WSP, **options)[operation]()
    return service.seen[-1]


def token_for(urn):
    if urn.endswith("Bearer"):
        return tokens.token(tokens.BEARER)
    if "SAML" in urn:
        key = circle.tls_key("wsc") if "peer" in urn else None
        return tokens.token(tokens.held_by(key), version="2.0" if "V2" in urn else "1.1")
    return None


@pytest.mark.parametrize("seed", range(60))
async def test_a_generated_policy_survives_publication(seed, caplog, tmp_path):
    original = generated(seed)
    rig = PolicyRig(caplog, original)
    read = terms_in(published(rig.service, tmp_path))[0].policy
    assert read.channel is original.channel
    assert read.request.tokens == original.request.tokens
    assert read.reply.encrypted == original.reply.encrypted
    reply = await rig.call(read)
    assert etree.tostring(reply.body).count(b"plans") == len(rig.requests) == 1


@pytest.mark.parametrize("seed", range(0, 40, 2))
async def test_each_of_several_alternatives_survives_publication(seed, caplog, tmp_path):
    originals = [generated(seed), replace(generated(seed + 1), reply=policy.Protection())]
    originals = [each for each in originals if not each.request.role_of(policy.IssuedToken)]
    originals.append(policy.sign(signed_replies=False))
    terms = terms_in(published(PolicyRig(caplog, *originals).service, tmp_path))
    addressed = [each.policy for each in terms if each.profile is PLAIN]
    for original, read in zip(originals, addressed, strict=True):
        rig = PolicyRig(caplog, original)
        await rig.call(read)
        assert len(rig.requests) == 1


@pytest.mark.parametrize("profile", [IDWSF_2_0, IDWSF_1_1, PLAIN, BARE], ids=repr)
@pytest.mark.parametrize("urn", [each.urn for each in MECHANISMS])
async def test_a_liberty_mechanism_is_published(urn, profile, tmp_path):
    service = echo_service(urn, profile=profile)
    request = await call(service, tmp_path, token=token_for(urn))
    assert request.mechanism == urn


@pytest.mark.parametrize("name", READY)
@pytest.mark.parametrize("profile", [PLAIN, PLAIN_2004, BARE], ids=repr)
async def test_a_ready_policy_is_published(name, profile, tmp_path):
    service = echo_service(READY[name], profile=profile)
    service.password_validator(ends.is_alice)
    has_password = READY[name].request.role_of(policy.PasswordToken) is not None
    request = await call(service, tmp_path, username=ends.ALICE if has_password else None)
    assert request.invoker == ("alice" if has_password else circle.WSC)
    assert terms_in(published(service, tmp_path))[0].profile is profile


async def test_a_caller_finds_its_own_among_several_mechanisms(tmp_path):
    accepted = wsf.NULL_SAMLV2, wsf.TLS_BEARER, wsf.NULL_X509, wsf.NULL_NULL
    service = echo_service(*accepted)
    for urn in accepted[:3]:
        assert (await call(service, tmp_path, token=token_for(urn))).mechanism == urn
    keyless = circle.wsc(key=None)
    assert (await call(service, tmp_path, HTTP, keyless)).mechanism == wsf.NULL_NULL


@pytest.mark.parametrize(("address", "form"), [(HTTP, "digest"), (HTTPS, "text")])
async def test_the_options_of_a_service_are_published(address, form, tmp_path):
    service = echo_service(wsf.NULL_X509, require_encryption=True)
    service.password_validator(ends.is_alice)
    assert (await call(service, tmp_path, address, username=ends.ALICE)).invoker == "alice"
    [(read, _, _)] = terms_in(published(service, tmp_path, address))
    assert (read.request.tokens[0].token.form, read.reply.encrypted.body) == (form, True)


async def test_an_action_has_its_own_policy(tmp_path):
    service = echo_service(wsf.NULL_X509)

    @service.action("urn:test:Ping", mechanisms=wsf.NULL_NULL)
    async def ping(request):
        service.seen.append(request)
        return etree.Element("{urn:test}PingResponse")

    assert (await call(service, tmp_path)).sender == circle.WSC
    assert (await call(service, tmp_path, operation="Ping")).sender is None


async def test_a_contract_is_published_with_the_policy_that_is_enforced(tmp_path):
    wsdl = contract(tmp_path, ends.transport() + ends.password())
    assert terms_in(published(Ends(wsdl).service, tmp_path)) == terms_in(wsdl)
    other = Ends(wsdl, mechanisms=policy.certificate_over_tls())
    await other.caller(wsdl=published(other.service, tmp_path)).Echo()
    assert other.seen[0].sender == circle.WSC


def test_a_policy_on_the_port_stays_and_a_port_with_another_goes(tmp_path):
    port = '<port name="{}" binding="e:EchoBinding"><wsp:Policy>{}</wsp:Policy></port>'.format
    password = ends.password()
    more = port("Digest", ends.password(ends.sp("HashPassword"))) + port("Same", password)
    edits = [("</port>", f"<wsp:Policy>{password}</wsp:Policy></port>{more}")]
    wsdl = contract(tmp_path, ends.transport(), edits=edits)
    served = published(Ends(wsdl, port="Same").service, tmp_path)
    assert [each.name for each in served._ports] == ["Same", "EchoPort"]
    assert terms_in(served) == terms_in(wsdl)


async def test_a_client_needs_only_the_url_and_its_keys(servers):
    service = echo_service(wsf.TLS_X509)
    url, provider = await servers.serve(service, circle.wsp(), tls=True), circle.wsc()
    wsdl = await Wsdl.load(f"{url}?wsdl", provider)
    async with connect(provider) as client:
        reply = await TypedClient(client, wsdl, provider_id=circle.WSP).Echo.call()
    assert (reply.reply.sender, service.seen[0].sender) == (circle.WSP, circle.WSC)


def test_over_tls_a_password_is_published_as_wcf_writes_it():
    service = Service("urn:test", mechanisms=policy.password_over_tls(), profile=PLAIN)

    @service.action("urn:test:Echo")
    async def echo(request):
        return None

    published = etree.fromstring(describe(service, "https://wsp.example.test/echo"))
    assert published.find(".//{*}SignedSupportingTokens//{*}UsernameToken") is not None
    assert published.find(".//{*}SupportingTokens") is None
