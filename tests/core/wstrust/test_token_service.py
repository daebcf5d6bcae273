"""What our client asks of a token service, and which answers it takes."""

from dataclasses import replace
from datetime import timedelta

import pytest

from tests.bindings.wsdl.policies import ends
from tests.support import circle, tokens
from tests.support.issued_tokens import KEY, with_secret
from wsf import (
    NULL_NULL,
    PLAIN,
    TLS_BEARER,
    TLS_NULL,
    TLS_SAMLV2,
    ConfigError,
    Endpoint,
    Service,
    TokenUnavailable,
    UnexpectedReply,
)
from wsf.saml import Attribute, AttributeStatement
from wsf.security.encryption import wrap_key
from wsf.wstrust import (
    TRUST_1_3,
    TRUST_2005,
    TokenResponse,
    TokenService,
    read_request,
    write_response,
)
from wsf.wstrust.parameters import read_claims
from wsf.xml.names import DS
from wsf_bindings import InProcess
from wsf_bindings.wsdl import TypedClient, Wsdl, WsdlError
from wsf_bindings.wsdl.describing import describe

ADDRESS = "https://idp.example.test/sts"
WST, IDENTITY = TRUST_1_3.namespace.uri, "http://schemas.xmlsoap.org/ws/2005/05/identity"
CLAIMS = f'<wst:Claims Dialect="{IDENTITY}"><ClaimType xmlns="{IDENTITY}" Uri="mail"/></wst:Claims>'


class Scripted:
    """A token service that gives `answer`, after `edit` has had the element."""

    def __init__(self, network=None, **answer):
        self.answer, self.asked = TokenResponse(**({"token": with_secret()} | answer)), []
        self.edit = lambda _: None
        service, network = (
            Service("urn:sts", mechanisms=TLS_NULL, profile=PLAIN),
            network or InProcess(),
        )
        for version in (TRUST_1_3, TRUST_2005):
            for kind in ("Issue", "Validate", "Cancel"):
                service.action(version.action(kind))(self._handle)
        network.mount(ADDRESS, service, circle.provider("idp"))
        self.client = network.client(circle.wsc())
        self.sts = TokenService(Endpoint(ADDRESS, TLS_NULL, profile=PLAIN))

    async def _handle(self, request):
        self.asked.append(read_request(request.body))
        self.edit(element := write_response(self.answer))
        return element


def contract(folder, template, outside=""):
    token = (
        "<sp:IssuedToken><sp:Issuer><wsa:Address>https://elsewhere.example.test/</wsa:Address>"
        f"</sp:Issuer>{outside}<sp:RequestSecurityTokenTemplate>{template}"
        "</sp:RequestSecurityTokenTemplate></sp:IssuedToken>"
    )
    return ends.contract(folder, ends.transport() + ends.sp("EndorsingSupportingTokens", token))


@pytest.mark.parametrize("version", ["1.3", "2005/02"])
async def test_the_contract_says_what_to_ask_and_configuration_says_whom(tmp_path, version):
    template = "<wst:TokenType>urn:oasis:names:tc:SAML:2.0:assertion</wst:TokenType>"
    template += "<wst:KeySize>192</wst:KeySize><wst:SignWith>urn:sign</wst:SignWith>"
    both = ends.Ends(contract(tmp_path, template, CLAIMS))
    mail = AttributeStatement((Attribute("mail", ("alice@example.test",)),))
    issuer = Scripted(both.network, token=with_secret(statements=(mail,)), secret=KEY)
    caller = both.caller(token=replace(issuer.sts, version=version))
    await caller.Echo()
    await caller.Notify()
    [asked] = issuer.asked
    assert (asked.version.name, asked.applies_to) == (version, ends.HTTPS)
    assert (asked.key_type, asked.key_bits, asked.token_type[-8:]) == ("symmetric", 192, "SAMLV2.0")
    assert read_claims(asked.claims) == {"mail": True}
    assert [each.tag for each in asked.others] == [asked.version.namespace.tag("SignWith")]
    assert [each.invoker for each in both.seen] == ["alice"] * 2


def test_the_contracts_issuer_is_only_a_hint(tmp_path):
    with pytest.raises(WsdlError, match=r"`TokenService` at 'https://elsewhere.*pass `token`"):
        ends.Ends(contract(tmp_path, "")).caller()


def test_a_published_policy_keeps_the_issuer_and_the_template(tmp_path):
    policy = ends.policy_in(contract(tmp_path, "<wst:KeySize>192</wst:KeySize>", CLAIMS))
    service = Service("urn:test", mechanisms=policy, profile=PLAIN)
    service.action("urn:test:Echo")(Scripted()._handle)
    (path := tmp_path / "published.wsdl").write_bytes(describe(service, ends.HTTPS))
    [role] = ends.offer_in(Wsdl.from_file(path)).terms[0].policy.request.tokens
    assert role.token.issuer == "https://elsewhere.example.test/"
    assert [b"192" in role.token.template[0], b'"mail"' in role.token.template[1]] == [True, True]


@pytest.mark.parametrize("name", ["wsp:AppliesTo", "wst:UseKey", "wst:Entropy", "wst:OnBehalfOf"])
async def test_a_contract_cannot_choose_whom_the_token_is_for(tmp_path, name):
    issuer, wsdl = Scripted(), contract(tmp_path, f"<{name}>urn:x</{name}>")
    with pytest.raises(ConfigError, match=f"template has {name[4:]}"):
        await TypedClient(issuer.client, wsdl, token=issuer.sts).Echo()
    assert not issuer.asked


@pytest.mark.parametrize(
    ("mechanism", "key_type"), [(TLS_BEARER, "bearer"), (TLS_SAMLV2, "public")]
)
async def test_a_liberty_mechanism_gets_the_kind_of_token_that_it_needs(mechanism, key_type):
    issuer = Scripted()
    lease = await issuer.sts.obtain(issuer.client, Endpoint(ends.HTTPS, mechanism), None)
    [asked] = issuer.asked
    assert (asked.key_type, asked.use_key is not None) == (key_type, key_type == "public")
    assert (asked.entropy, lease.token.secret) == (None, None)


async def test_no_secret_is_agreed_where_it_could_be_read():
    sts = TokenService(Endpoint("http://idp.example.test/", NULL_NULL))
    with pytest.raises(ConfigError, match="could be read on its way"):
        await sts.issue(Scripted().client)


async def test_the_issuer_may_take_our_entropy_as_the_key():
    issuer = Scripted()
    assert (await issuer.sts.issue(issuer.client)).token.secret == issuer.asked[0].entropy


async def test_the_key_may_come_encrypted_for_us():
    issuer, certificate = Scripted(secret=bytes(32)), circle.key("wsc").certificate

    def encrypt(element):
        wrapped = wrap_key(KEY, certificate, "rsa-oaep", "k", DS.element("KeyInfo"))
        element.find(".//{*}RequestedProofToken")[:] = [wrapped]

    issuer.edit = encrypt
    assert (await issuer.sts.issue(issuer.client)).token.secret == KEY


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"token": None}, "no RequestedSecurityToken"),
        ({"key_type": "bearer"}, "is bearer, and we asked for symmetric"),
        ({"applies_to": "urn:other"}, "applies to 'urn:other'"),
        ({"secret": bytes(16)}, "128 bits, not 256"),
        ({"secret": bytes(4)}, "has 4 bytes"),
        ({"is_computed": True}, "entropy from both ends"),
    ],
)
async def test_an_answer_that_is_not_what_we_asked_for_is_refused(tmp_path, answer, cause):
    both = ends.Ends(contract(tmp_path, ""))
    with pytest.raises(TokenUnavailable, match=cause):
        await both.caller(token=Scripted(both.network, **answer).sts).Echo()
    assert not both.seen


@pytest.mark.parametrize(
    ("method", "cause"), [("validate", "no Status"), ("cancel", "does not say")]
)
async def test_silence_is_no_yes(method, cause):
    issuer = Scripted()
    with pytest.raises(UnexpectedReply, match=cause):
        await getattr(issuer.sts, method)(issuer.client, with_secret())


async def test_a_token_ends_as_its_conditions_say_and_one_for_a_single_use_is_not_kept():
    issuer = Scripted()
    assert (await issuer.sts.issue(issuer.client)).expires > circle.now() + timedelta(minutes=59)
    issuer = Scripted(token=with_secret(conditions=tokens.conditions(one_time_use=True)))
    assert (await issuer.sts.issue(issuer.client)).expires <= circle.now()
