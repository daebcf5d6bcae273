"""A service holds a token to all that its contract says of it."""

import pytest

from tests.bindings.wsdl.policies.ends import ADDRESSING, Ends, contract, one_of, sp, transport
from tests.interop.cxf.contracts import SP_1_2
from tests.support import circle, tokens
from wsf import Fault, TokenUnavailable
from wsf.saml import Attribute, AttributeStatement
from wsf_bindings.wsdl import TypedService, WsdlError

WST = 'xmlns:t="http://docs.oasis-open.org/ws-sx/ws-trust/200512"'
IDENTITY = "http://schemas.xmlsoap.org/ws/2005/05/identity"
STS = "https://sts.example.test/trust"


def issued(*parameters, template="", include="AlwaysToRecipient", kind="SignedSupportingTokens"):
    token = (
        f'<sp:IssuedToken {WST} sp:IncludeToken="{SP_1_2}/IncludeToken/{include}">'
        f"{''.join(parameters)}<sp:RequestSecurityTokenTemplate>{template}"
        "</sp:RequestSecurityTokenTemplate></sp:IssuedToken>"
    )
    return sp(kind, token)


def issuer(address):
    wsa = 'xmlns:a="http://www.w3.org/2005/08/addressing"'
    return f"<sp:Issuer><a:Address {wsa}>{address}</a:Address></sp:Issuer>"


def named(name):
    return f"<sp:IssuerName>{name}</sp:IssuerName>"


def claims(*listed):
    return f'<t:Claims {WST} xmlns:c="{IDENTITY}" Dialect="{IDENTITY}">{"".join(listed)}</t:Claims>'


def bearer(*attributes, by="idp", **changes):
    if attributes:
        changes["statements"] = (AttributeStatement(attributes),)
    name = circle.IDP if by == "idp" else circle.OTHER
    return tokens.token(tokens.BEARER, signer=by, issuer=name, **changes)


def two_issuers(**of_idp):
    issuers = (
        circle.partner("idp", may_issue=True, **of_idp),
        circle.partner("other", may_issue=True),
    )
    return circle.provider("wsp", *issuers)


@pytest.fixture
def outcome(tmp_path, caplog):
    """The cause of the refusal, or nothing if the handler ran."""

    async def call(asked, token, provider=None):
        ends = Ends(contract(tmp_path, transport() + asked), provider=provider)
        caplog.clear()
        try:
            await ends.caller(token=token).Echo()
        except Fault as fault:
            assert (fault.name, ends.seen) == ("InvalidSecurityToken", [])  # noqa: PT017
            return caplog.text
        assert len(ends.seen) == 1
        return ""

    return call


@pytest.mark.parametrize(
    "asked",
    [
        issued(issuer(circle.IDP)),
        issued(issuer(STS)),
        issued(named(circle.IDP)),
        sp("SignedSupportingTokens", f"<sp:SamlToken>{named(circle.IDP)}</sp:SamlToken>"),
        sp("SignedSupportingTokens", f"<sp:SamlToken>{issuer(STS)}</sp:SamlToken>"),
    ],
    ids=range(5),
)
async def test_another_trusted_issuer_is_not_the_one_that_the_policy_names(outcome, asked):
    provider = two_issuers(addresses=STS)
    assert not await outcome(asked, bearer(), provider)
    assert "policy asks for the issuer" in await outcome(asked, bearer(by="other"), provider)


async def test_an_address_that_no_issuer_has_can_only_mean_the_sole_issuer(outcome):
    assert not await outcome(issued(issuer(STS)), bearer())
    assert "`addresses`" in await outcome(issued(issuer(STS)), bearer(), two_issuers())
    assert "policy asks for the issuer" in await outcome(issued(named(STS)), bearer())


@pytest.mark.parametrize("place", ["beside", "inside"])
async def test_a_token_must_have_the_claims_that_the_policy_requires(outcome, place):
    wanted = claims(
        '<c:ClaimType Uri="urn:c/mail"/><c:ClaimType Uri="urn:c/age" Optional="true"/>',
        f'<c:ClaimType Uri="{IDENTITY}/claims/nameidentifier"/>',
        '<c:ClaimType Uri="urn:c/role"><c:Value>admin</c:Value></c:ClaimType>',
    )
    asked = issued(wanted) if place == "beside" else issued(template=wanted)
    mail, admin = Attribute("urn:c/mail", ("a@x",)), Attribute("urn:c/role", ("user", "admin"))
    assert not await outcome(asked, bearer(mail, admin))
    in_two_halves = Attribute("mail", ("a@x",), format="urn:c")
    assert not await outcome(asked, bearer(in_two_halves, admin, version="1.1"))
    assert "claim 'urn:c/mail'" in await outcome(asked, bearer(admin))
    assert "claim 'urn:c/role'" in await outcome(
        asked, bearer(mail, Attribute("urn:c/role", ("user",)))
    )


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        (
            "<t:KeyType>http://docs.oasis-open.org/ws-sx/ws-trust/200512/PublicKey</t:KeyType>",
            "key",
        ),
        ("<t:TokenType>urn:ietf:params:oauth:token-type:jwt</t:TokenType>", "TokenType"),
    ],
)
async def test_a_token_must_be_of_the_kind_that_the_template_names(outcome, template, cause):
    assert cause in await outcome(issued(template=template), bearer())


async def test_each_alternative_may_have_its_own_issuer_and_version(outcome):
    def saml(version, by):
        kind = f"<wsp:Policy>{sp(f'WssSamlV{version}Token11')}</wsp:Policy>"
        return sp("SignedSupportingTokens", f"<sp:SamlToken>{named(by)}{kind}</sp:SamlToken>")

    asked, provider = one_of(saml(20, circle.IDP), saml(11, circle.OTHER)), two_issuers()
    assert not await outcome(asked, bearer(), provider)
    assert not await outcome(asked, bearer(by="other", version="1.1"), provider)
    assert await outcome(asked, bearer(by="other"), provider)


def test_a_service_does_not_start_with_claims_that_it_cannot_check(tmp_path):
    wsdl = contract(tmp_path, transport() + issued(claims("<c:Rule>age &gt; 17</c:Rule>")))
    with pytest.raises(WsdlError, match="cannot check the claim 'Rule'"):
        TypedService(wsdl)


@pytest.mark.parametrize("include", ["Never", "AlwaysToInitiator"])
def test_a_token_that_is_never_to_be_sent_is_refused_by_name(tmp_path, include):
    ends = Ends(contract(tmp_path, transport() + issued()))
    wsdl = contract(tmp_path, transport() + issued(include=include))
    with pytest.raises(WsdlError, match="IssuedToken is never to be sent"):
        ends.caller(wsdl=wsdl, token=bearer())
    with pytest.raises(WsdlError, match="IssuedToken is never to be sent"):
        TypedService(wsdl)


async def test_a_token_of_another_issuer_opens_no_conversation(tmp_path, caplog):
    opening = sp("BootstrapPolicy", transport(), issued(named(circle.IDP)))
    context = sp("EndorsingSupportingTokens", sp("SecureConversationToken", opening))
    ends = Ends(contract(tmp_path, transport() + context + ADDRESSING), provider=two_issuers())
    with pytest.raises(TokenUnavailable):
        await ends.caller(token=bearer(by="other")).Echo()
    assert ("policy asks for the issuer" in caplog.text, ends.seen) == (True, [])
    await ends.caller(token=bearer()).Echo()
    assert ends.seen[0].issuer == circle.IDP
