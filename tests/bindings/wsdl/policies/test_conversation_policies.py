"""SecureConversationToken in a contract: read, followed, published and explained."""

import pytest

from tests.bindings.wsdl.policies import ends
from tests.bindings.wsdl.policies.ends import ALICE, Ends, contract, offer_in, sp
from tests.bindings.wsdl.policies.test_published_contracts import load
from tests.support import circle, tokens
from tests.support.peers import shared_file
from wsf import PLAIN, ConfigError, Peer, policy
from wsf.policy import X509Token
from wsf_bindings import AsyncSoapClient
from wsf_bindings.wsdl import Wsdl, WsdlError, describe, explain_policy
from wsf_bindings.wsdl.wspolicy.offers import offers_of

OVER_TLS = ends.transport() + ends.password()


def conversing(bootstrap=OVER_TLS, *more, kind="EndorsingSupportingTokens"):
    opening = sp("BootstrapPolicy", bootstrap) if bootstrap else ""
    return ends.transport() + sp(kind, sp("SecureConversationToken", opening, *more))


def test_altinn():
    wsdl, _ = load(shared_file("contracts/altinn/BrokerServiceExternalEC2Streamed.wsdl"))
    [terms] = offers_of(wsdl, wsdl._port(None)).distinct[0].terms
    context = terms.policy.conversation
    assert (terms.profile, terms.mtom, terms.policy.channel) == (PLAIN, True, Peer.TLS)
    assert terms.policy.request.signing_tokens == (context,)
    assert (context.version, context.cancels, context.derived) == ("2005/02", False, None)
    [role] = context.bootstrap.request.tokens
    assert (role.token, role.endorsing) == (X509Token(), True)
    assert role.parts.headers == (f"{{{ends.WSA}}}To",)
    assert "WS-SecureConversation 2005/02" in explain_policy(wsdl)


async def test_the_credentials_are_those_of_the_bootstrap_policy(tmp_path):
    both = Ends(contract(tmp_path, conversing()))
    with pytest.raises(WsdlError, match="needs a UsernameToken"):
        both.caller()
    with pytest.raises(WsdlError, match="no place for `token`"):
        both.caller(username=ALICE, token=tokens.token(tokens.BEARER))
    caller = both.caller(username=ALICE)
    await caller.Echo()
    await caller.Notify()
    assert [each.invoker for each in both.seen] == ["alice"] * 2


async def test_a_fetched_contract_needs_allowances_for_its_bootstrap_policy(tmp_path):
    weak = ends.asymmetric(algorithms=ends.suite("Basic256Rsa15")) + ends.SIGNED_BODY
    both = Ends(contract(tmp_path, conversing(weak + ends.ENCRYPTED_BODY)))
    both.wsdl.is_fetched = True
    with pytest.raises(WsdlError, match=r"RSA 1\.5"):
        both.caller()


@pytest.mark.parametrize(
    ("assertions", "cause"),
    [
        (conversing(""), "needs a BootstrapPolicy"),
        (conversing(conversing()), "without another in it"),
        (conversing(ends.password()), "must use TLS"),
        (conversing(kind="SupportingTokens"), "must sign or endorse"),
        (conversing(OVER_TLS, sp("Issuer")), "asks for Issuer"),
        (
            conversing(sp("SymmetricBinding", sp("ProtectionToken", sp("SpnegoContextToken")))),
            "SPNEGO",
        ),
    ],
)
def test_what_is_refused_by_name(tmp_path, assertions, cause):
    offer = offer_in(contract(tmp_path, assertions))
    assert not offer.terms
    assert cause in offer.refusals[0]


@pytest.mark.parametrize(
    "chosen",
    [
        policy.ws_http(),
        policy.ws_http(credential="Certificate", version="1.3"),
        policy.ws_http(security="TransportWithMessageCredential", credential="Certificate"),
        policy.conversation(policy.password_over_tls()),
        policy.conversation(policy.sign_and_encrypt(), version="2005/02"),
    ],
)
async def test_a_client_follows_what_a_service_publishes(tmp_path, chosen):
    both = Ends(contract(tmp_path), mechanisms=chosen, profile=PLAIN)
    (path := tmp_path / "published.wsdl").write_bytes(describe(both.service, ends.HTTPS))
    published = Wsdl.from_file(path)
    read = offer_in(published).terms[0].policy.conversation
    assert (read.version, read.derived) == (
        chosen.conversation.version,
        chosen.conversation.derived,
    )
    has_password = read.bootstrap.request.role_of(policy.PasswordToken)
    await both.caller(wsdl=published, username=ALICE if has_password else None).Echo()
    assert both.seen[0].invoker == ("alice" if has_password else circle.WSC)


@pytest.mark.parametrize("credential", ["UserName", "Certificate"])
async def test_a_client_with_only_a_contract_and_credentials(tmp_path, servers, credential):
    both = Ends(contract(tmp_path), mechanisms=policy.ws_http(credential=credential), profile=PLAIN)
    provider = circle.wsp()
    url = await servers.serve(both.service, provider)
    (path := tmp_path / "published.wsdl").write_bytes(describe(both.service, url))
    theirs = {"service_cert": circle.key("wsp").certificate}
    own = {"username": "alice", "password": "sesame"}
    own = own if credential == "UserName" else {"key": circle.key("wsc")}
    with pytest.raises(ConfigError, match=f"pass `{next(iter(own))}`"):
        async with AsyncSoapClient(path, **theirs) as client:
            await client.Echo()
    async with AsyncSoapClient(path, **theirs, **own) as client:
        await client.Echo()
        assert provider.store._spaces["contexts"].entries
    assert both.seen[0].invoker == own.get("username", circle.WSC)
    assert not provider.store._spaces["contexts"].entries
