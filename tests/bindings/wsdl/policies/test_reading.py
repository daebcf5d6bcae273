"""From a contract's assertions to policies."""

import pytest

from tests.bindings.wsdl.policies.ends import (
    ADDRESSING,
    ENCRYPTED_BODY,
    SIGNED_BODY,
    WSA,
    asymmetric,
    contract,
    offer_in,
    one_of,
    password,
    policy_in,
    sp,
    suite,
    transport,
)
from tests.interop.cxf.contracts import NAMESPACE, SP_1_1, SP_1_2, WSP_1_2, WSP_1_5
from wsf import BARE, PLAIN, PLAIN_2004, Peer, SecurityPolicy
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Supporting,
    When,
    X509Token,
    XPath,
)
from wsf_bindings.wsdl import explain_policy
from wsf_bindings.wsdl.markup import WSDL

MSSP = 'xmlns:m="http://schemas.microsoft.com/ws/2005/07/securitypolicy"'
CXF = 'xmlns:c="http://cxf.apache.org/custom/security-policy"'
ADDRESSING_2004 = (
    '<UsingAddressing xmlns="http://schemas.xmlsoap.org/ws/2004/08/addressing/policy"/>'
)
X509 = sp("X509Token", include="AlwaysToRecipient")


def named(name, content):
    return f'<wsp:Policy xml:id="{name}">{content}</wsp:Policy>'


def refer(name):
    return f'<wsp:PolicyReference URI="#{name}"/>'


def at_top(*policies):
    return "<types>", "".join(policies) + "<types>"


def symmetric(*options):
    token = sp("ProtectionToken", sp("X509Token", *options, include="Never"))
    return sp("SymmetricBinding", token, suite(), sp("IncludeTimestamp"))


@pytest.mark.parametrize("wsp", [WSP_1_2, WSP_1_5])
@pytest.mark.parametrize(("version", "derived"), [(SP_1_1, "2005/02"), (SP_1_2, "1.3")])
def test_every_version_is_read(wsp, version, derived, tmp_path):
    binding = symmetric(sp("RequireDerivedKeys"), sp("RequireThumbprintReference"))
    read = policy_in(contract(tmp_path, binding, SIGNED_BODY + ENCRYPTED_BODY, sp=version, wsp=wsp))
    key = EphemeralKey("thumbprint", derived=derived)
    assert {read.request.signer, read.request.recipient, read.reply.signer} == {key}


def test_the_manner_of_a_binding_is_read(tmp_path):
    flags = map(sp, ["EncryptBeforeSigning", "EncryptSignature", "ProtectTokens"])
    binding = asymmetric(sp("Layout", sp("LaxTsLast")), *flags)
    read = policy_in(contract(tmp_path, binding + sp("Wss11", sp("RequireSignatureConfirmation"))))
    for each in (read.request, read.reply, read.fault):
        assert (each.encrypt_before_signing, each.encrypts_signatures) == (True, True)
        assert (each.protects_tokens, each.layout) == (True, "timestamp-last")
        assert each.confirms_signatures == (each is not read.request)


@pytest.mark.parametrize(
    ("include", "options", "wss", "to_service", "to_caller"),
    [
        ("Never", "", "", "issuer-serial", "issuer-serial"),
        ("Never", "", sp("MustSupportRefKeyIdentifier"), "key-identifier", "key-identifier"),
        ("AlwaysToInitiator", sp("RequireThumbprintReference"), "", "thumbprint", "token"),
        ("Once", "", sp("MustSupportRefThumbprint"), "token", "thumbprint"),
        (None, sp("RequireKeyIdentifierReference"), "", "token", "token"),
    ],
)
def test_how_a_certificate_is_named(include, options, wss, to_service, to_caller, tmp_path):
    binding = asymmetric(recipient=sp("X509Token", options, include=include))
    read = policy_in(contract(tmp_path, binding + sp("Wss11", wss), ENCRYPTED_BODY))
    assert (read.request.recipient, read.reply.signer) == (
        X509Token(to_service),
        X509Token(to_caller),
    )


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (suite("Basic128"), Algorithms(digest="sha1", cipher="aes128-cbc")),
        (suite("Basic192Sha256"), Algorithms(signature_digest="sha1", cipher="aes192-cbc")),
        (
            suite("TripleDesRsa15"),
            Algorithms(digest="sha1", cipher="tripledes-cbc", key_transport="rsa-1.5"),
        ),
        (sp("AlgorithmSuite", f"<c:Basic256GCM {CXF}/>"), Algorithms(digest="sha1")),
        (suite().replace("Suite>", f"Suite {MSSP}>", 1), Algorithms(cipher="aes256-cbc")),
        (
            suite().replace("Suite>", 'Suite signatureAlgorithm="SHA512withRSAandMGF1">', 1),
            Algorithms(signature_digest="sha512", pss=True, cipher="aes256-cbc"),
        ),
    ],
)
def test_suites(written, expected, tmp_path):
    assert (
        policy_in(contract(tmp_path, asymmetric(algorithms=written))).request.algorithms == expected
    )


def test_parts(tmp_path):
    request = f"""
        <sp:SignedParts><sp:Header Namespace="{WSA}"/><sp:Header Name="T" Namespace="urn:t"/>
        </sp:SignedParts>{SIGNED_BODY}<sp:EncryptedParts/>
        <sp:SignedElements><sp:XPath>//e:text</sp:XPath></sp:SignedElements>
        <sp:ContentEncryptedElements><sp:XPath>//e:secret</sp:XPath></sp:ContentEncryptedElements>
        <sp:RequiredParts><sp:Header Name="T" Namespace="urn:t"/></sp:RequiredParts>"""
    read = policy_in(contract(tmp_path, asymmetric(), request, "<sp:SignedParts/>"))
    text, secret = (XPath(f"//e:{name}", {"e": NAMESPACE}) for name in ("text", "secret"))
    headers = f"{{{WSA}}}*", "{urn:t}T"
    assert read.request.signed == Parts(body=True, headers=headers, elements=(text,))
    assert read.request.encrypted == Parts(body=True, contents=(secret,))
    assert read.request.required == Parts(headers=("{urn:t}T",))
    assert (read.reply.signed, read.reply.encrypts) == (Parts(body=True, headers="all"), False)


@pytest.mark.parametrize("binding", ["", transport()])
def test_tls_signs_and_encrypts_unless_the_binding_does(binding, tmp_path):
    token = password("<sp13:Nonce/>", kind="SignedEncryptedSupportingTokens")
    read = policy_in(contract(tmp_path, binding + token, SIGNED_BODY + ENCRYPTED_BODY))
    assert (read.channel, read.request.is_signed, read.request.encrypts) == (Peer.TLS, False, False)
    assert read.request.tokens == (Supporting(PasswordToken("text", nonce=True)),)
    assert read.request.timestamp is (When.ALWAYS if binding else When.NEVER)


def test_an_issued_token_is_known_by_its_template(tmp_path):
    token = """<sp:IssuedToken><sp:RequestSecurityTokenTemplate>
        <wst:TokenType>urn:oasis:names:tc:SAML:2.0:assertion</wst:TokenType>
        <wst:KeyType>http://docs.oasis-open.org/ws-sx/ws-trust/200512/Bearer</wst:KeyType>
        </sp:RequestSecurityTokenTemplate></sp:IssuedToken>"""
    read = policy_in(contract(tmp_path, sp("SupportingTokens", token)))
    assert read.request.tokens == (Supporting(IssuedToken(saml="2.0", bearer=True)),)


@pytest.mark.parametrize(
    "place",
    [
        '<service name="EchoService"',
        '<port name="EchoPort"',
        '<binding name="EchoBinding"',
        '<portType name="Echoing"',
        '<operation name="Echo"',
        '<input message="e:Echo"',
        '<message name="Echo"',
    ],
)
def test_a_policy_counts_wherever_it_is_attached(place, tmp_path):
    edits = [at_top(named("p", password())), (place, f'{place} wsp:PolicyURIs="#p"')]
    assert policy_in(contract(tmp_path, edits=edits)).request.role_of(PasswordToken)


def test_a_policy_that_is_attached_twice_counts_once(tmp_path):
    edits = [at_top(named("p", transport()))]
    assert policy_in(contract(tmp_path, refer("p"), refer("p"), edits=edits)).channel is Peer.TLS


def test_a_fault_has_its_own_policy_or_else_that_of_the_reply(tmp_path):
    attached = asymmetric(), SIGNED_BODY + ENCRYPTED_BODY
    assert policy_in(contract(tmp_path, *attached)).fault.encrypted == Parts(body=True)
    fault = f'<fault name="No" message="e:Notify"><wsp:Policy>{SIGNED_BODY}</wsp:Policy></fault>'
    read = policy_in(
        contract(tmp_path, *attached, edits=[("</operation>", f"{fault}</operation>")])
    )
    assert (read.fault.signed, read.fault.encrypts) == (Parts(body=True), False)


def test_alternatives_multiply_and_what_we_cannot_meet_is_set_aside(tmp_path):
    choice = one_of(sp("SupportingTokens", sp("KerberosToken")), transport(), "")
    offer = offer_in(contract(tmp_path, choice + password(optional=True)))
    found = [(each.policy.channel, len(each.policy.request.tokens)) for each in offer.terms]
    assert found == [(Peer.TLS, 1), (Peer.TLS, 0), (Peer.NULL, 1), (Peer.NULL, 0)]
    assert offer.refusals == ("it asks for KerberosToken (Kerberos), which wsf does not support",)


@pytest.mark.parametrize(
    ("assertion", "in_binding", "profiles"),
    [
        ("", "", [BARE]),
        (ADDRESSING, "", [PLAIN]),
        ('<wsaw:UsingAddressing wsp:Optional="true"/>', "", [PLAIN, BARE]),
        (
            ADDRESSING_2004,
            "",
            [PLAIN_2004],
        ),
        ("", "<wsaw:UsingAddressing/>", [PLAIN, BARE]),
        (
            "",
            f'<wsaw:UsingAddressing xmlns:w="{WSDL.uri}" w:required="true"/>',
            [PLAIN],
        ),
    ],
)
def test_addressing_chooses_the_profile(assertion, in_binding, profiles, tmp_path):
    wsdl = contract(tmp_path, assertion, edits=[("<soap:binding", f"{in_binding}<soap:binding")])
    assert [each.profile for each in offer_in(wsdl).terms] == profiles


def test_an_ignorable_assertion_is_passed_over(tmp_path):
    assert policy_in(contract(tmp_path, '<e:Logged wsp:Ignorable="true"/>')) == SecurityPolicy()


REFUSALS = {
    "Kerberos": sp("SupportingTokens", sp("KerberosToken")),
    "SPNEGO": sp("SymmetricBinding", sp("ProtectionToken", sp("SpnegoContextToken"))),
    "TLS negotiation": sp(
        "SymmetricBinding", sp("ProtectionToken", f"<m:SslContextToken {MSSP}/>")
    ),
    "WS-ReliableMessaging": '<RMAssertion xmlns="http://docs.oasis-open.org/ws-rx/wsrmp/200702"/>',
    "Audited ('urn:example:echo')": "<e:Audited/>",
    "HttpDigestAuthentication": transport(sp("HttpDigestAuthentication")),
    "NonAnonymousResponses": ADDRESSING.replace("<wsp:Policy/>", "<wsam:NonAnonymousResponses/>"),
    "RequireDerivedKeys": asymmetric(initiator=sp("X509Token", sp("RequireDerivedKeys"))),
    "InclusiveC14N": asymmetric(
        algorithms=sp("AlgorithmSuite", sp("Basic256"), sp("InclusiveC14N"))
    ),
    "names no suite": asymmetric(algorithms=sp("AlgorithmSuite")),
    "'MD5withRSA'": asymmetric(
        algorithms=suite().replace("Suite>", 'Suite signatureAlgorithm="MD5withRSA">', 1)
    ),
    "a second AlgorithmSuite": asymmetric() + sp("SupportingTokens", X509, suite("Basic128")),
    "both AsymmetricBinding and SymmetricBinding": asymmetric() + symmetric(),
    "one token that both signs and encrypts": sp("SymmetricBinding", sp("SignatureToken", X509)),
    "holds 2 tokens": asymmetric(initiator=X509 + X509),
    "no token to sign with": sp("AsymmetricBinding") + SIGNED_BODY,
    "no token to encrypt for": sp("AsymmetricBinding") + ENCRYPTED_BODY,
    "no key to endorse with": transport() + password(kind="EndorsingSupportingTokens"),
    "two different supporting PasswordTokens": password() + password(sp("NoPassword")),
    "two different issued tokens": asymmetric(initiator=sp("SamlToken"))
    + sp("SupportingTokens", sp("SamlToken", sp("WssSamlV20Token11"))),
    "never to be sent": sp("SupportingTokens", sp("UsernameToken", include="Never")),
    "IncludeToken 'Often'": sp("SupportingTokens", sp("X509Token", include="Often")),
    "has no Namespace": '<sp:SignedParts><sp:Header Name="To"/></sp:SignedParts>',
    "'//x:y' is wrong": "<sp:SignedElements><sp:XPath>//x:y</sp:XPath></sp:SignedElements>",
    "XPathVersion": '<sp:SignedElements XPathVersion="urn:2"/>',
    "two versions of WS-Addressing": ADDRESSING + ADDRESSING_2004,
    "'#absent', which is not in the contract": refer("absent"),
    "no alternative at all": "<wsp:ExactlyOne/>",
    "more than 256 alternatives": '<sp:Wss10 wsp:Optional="true"/>' * 40,
    "nested more than 64 deep": "<wsp:All>" * 70 + "</wsp:All>" * 70,
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_what_we_cannot_meet_is_refused_by_name(reason, tmp_path):
    offer = offer_in(contract(tmp_path, REFUSALS[reason]))
    assert not offer.terms
    assert reason in offer.refusals[0]


def test_a_token_that_only_the_reply_carries_is_refused(tmp_path):
    [reason] = offer_in(contract(tmp_path, "", "", password())).refusals
    assert "SupportingTokens in a reply" in reason


def test_references_in_a_circle_are_refused(tmp_path):
    edits = [at_top(named("a", refer("b")), named("b", sp("Wss10", refer("a"))))]
    assert offer_in(contract(tmp_path, refer("a"), edits=edits)).refusals == (
        "it refers to itself",
    )


def test_references_that_double_at_each_step_are_read_once(tmp_path):
    steps = [named(f"p{number}", refer(f"p{number + 1}") * 2) for number in range(50)]
    edits = [at_top(*steps, named("p50", transport()))]
    assert policy_in(contract(tmp_path, refer("p0"), edits=edits)).channel is Peer.TLS


def test_the_work_for_a_port_is_bounded(tmp_path):
    wide = '<sp:Wss10 wsp:Optional="true"/>' * 8 + "<sp:Trust13/>" * 2000
    [reason] = offer_in(contract(tmp_path, wide)).refusals
    assert "too large to read" in reason


def test_a_policy_is_explained(tmp_path):
    choice = one_of(transport() + password(), sp("SupportingTokens", sp("KerberosToken")))
    assert explain_policy(contract(tmp_path, choice)).splitlines() == [
        "Echo, Notify:",
        "  Messages have no WS-Addressing.",
        "  The connection uses TLS.",
        "  A request:",
        "  - has a Timestamp",
        "  - carries a user name and a password in text",
        "  A reply:",
        "  - has a Timestamp",
        "  Or else:",
        "  wsf cannot meet this: it asks for KerberosToken (Kerberos), which wsf does not support.",
    ]
