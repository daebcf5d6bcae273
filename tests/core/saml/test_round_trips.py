import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.core.saml.parties import (
    ALICE,
    BEARER,
    CONDITIONS,
    HOLDER,
    HOUR,
    IDP,
    IDP_KEY,
    LOGIN,
    NOW,
    VERSIONS,
    WSC,
    WSC_KEY,
    WSP,
    WSP_KEY,
    sample,
    trusting,
    verify,
)
from tests.support.peers import require_program, shared_file
from tests.support.schemas import assert_valid
from wsf.errors import ConfigError
from wsf.keys.issuing import new_key_pair
from wsf.message.assertions.assertion import Presented, Transit
from wsf.message.assertions.conditions import ProxyRestriction
from wsf.message.assertions.statements import Action, AuthorizationDecision, Citations, Decision
from wsf.message.assertions.subjects import ENTITY, Sealed
from wsf.saml import (
    AssertionRefused,
    Attribute,
    AttributeStatement,
    Confirmation,
    Method,
    NameID,
    Subject,
    evaluate,
    issue,
    read_assertion,
)
from wsf.security.encryption import DecryptionFailed
from wsf.trust.owners import Trust
from wsf.trust.partner import Partner
from wsf.xml.names import DS, SAML2
from wsf.xml.parsing import parse
from wsf.xml.writing import serialize

MAIL = AttributeStatement((Attribute("mail", (" a<b>&é ", ""), format="urn:example:names"),))
ID_OPTIONS = ["--id-attr:ID", "Assertion", "--id-attr:AssertionID", "Assertion"]


def full(version):
    decision = AuthorizationDecision(
        "urn:example:file", Decision.DENY, (Action("Read"),), Citations(ids=("_evidence",))
    )
    assertion = sample(
        version,
        statements=(LOGIN, MAIL, decision),
        conditions=replace(CONDITIONS, one_time_use=True),
        advice=Citations(ids=("_earlier",)),
    )
    if version == "1.1":
        presented = Presented(id="_first", issuer=IDP, issued_at=NOW)
        return replace(assertion, proxy_chain=(Transit(WSC, presented=presented), Transit(WSP)))
    confirmations = (
        replace(HOLDER, name=NameID(WSC, ENTITY), not_before=NOW, address="192.0.2.1"),
        replace(BEARER, not_on_or_after=NOW + HOUR, recipient=WSP, in_response_to="_request"),
    )
    login = replace(LOGIN, session_index="7", session_not_on_or_after=NOW, authorities=(IDP,))
    return replace(
        assertion,
        subject=Subject(replace(ALICE, sp_name_qualifier=WSP, sp_provided_id="a"), confirmations),
        statements=(login, MAIL, decision),
        conditions=replace(
            assertion.conditions, proxy_restriction=ProxyRestriction(count=0, audiences=(WSC,))
        ),
        proxy_chain=(Transit(WSC, at=NOW, confirmation_uri="urn:example:how"), Transit(WSP)),
    )


def xmlsec1(*arguments):
    command = [require_program("xmlsec1", "xmlsec1"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


@pytest.mark.parametrize("version", VERSIONS)
def test_everything_survives_and_is_schema_valid(version):
    assertion = full(version)
    token = issue(assertion, IDP_KEY)
    verified = verify(token.xml)
    assert (verified.assertion, verified.token) == (assertion, token)
    assert (verified.issuer.id, verified.certificate) == (IDP, IDP_KEY.certificate)
    assert_valid(token.xml)


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_xmlsec1_verifies_ours_and_we_verify_its(tmp_path, version):
    assertion = full(version)
    token = issue(assertion, IDP_KEY)
    (tmp_path / "ours.xml").write_bytes(token.xml)
    (tmp_path / "cert.pem").write_bytes(IDP_KEY.certificate.pem)
    xmlsec1("verify", "--trusted-pem", tmp_path / "cert.pem", *ID_OPTIONS, tmp_path / "ours.xml")

    template = parse(token.xml.replace(b"><saml", b">\n  <saml"))
    signature = template.find(DS.tag("Signature"))
    signature.remove(signature.find(DS.tag("KeyInfo")))
    (tmp_path / "template.xml").write_bytes(serialize(template))
    (tmp_path / "key.pem").write_bytes(IDP_KEY.private_pem())
    key = "--privkey-pem", tmp_path / "key.pem"
    assert (
        verify(xmlsec1("sign", *key, *ID_OPTIONS, tmp_path / "template.xml")).assertion == assertion
    )


@pytest.mark.parametrize("version", VERSIONS)
def test_a_confirmation_key_may_be_a_key_value(version):
    ecdsa = new_key_pair("ec", key=ec.generate_private_key(ec.SECP256R1())).certificate
    for certificate in (WSC_KEY.certificate, ecdsa):
        subject = Subject(ALICE, (replace(HOLDER, keys=(certificate.public_key,)),))
        token = issue(sample(version, subject=subject), IDP_KEY)
        assert_valid(token.xml)
        [confirmation] = verify(token.xml).assertion.subject.confirmations
        assert confirmation.has_key(certificate)
        assert not confirmation.has_key(WSP_KEY.certificate)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_unknown_method_is_kept_and_matches_none(version):
    subject = Subject(ALICE, (Confirmation("bearer"),))
    read = verify(issue(sample(version, subject=subject), IDP_KEY).xml).assertion.subject
    assert read == subject
    assert not any(read.confirmed_by(method) for method in Method)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_signed_token_survives_as_a_value_and_as_advice(version):
    first, second = (issue(sample(version), IDP_KEY) for _ in range(2))
    statement = AttributeStatement((Attribute("token", (first.xml,)),))
    outer = sample(version, statements=(statement,), advice=Citations(assertions=(second,)))
    token = issue(outer, IDP_KEY)
    assert first.xml in token.xml
    assert_valid(token.xml)
    read = verify(token.xml).assertion
    assert verify(read.attributes[0].values[0]).token == first
    assert verify(read.advice.assertions[0].xml).token == second


def test_a_value_of_mixed_content_is_kept_whole():
    value = f'<saml2:AttributeValue xmlns:saml2="{SAML2.uri}">a<saml2:b/>c</saml2:AttributeValue>'
    assertion = sample(statements=(AttributeStatement((Attribute("x", (value.encode(),)),)),))
    assert verify(issue(assertion, IDP_KEY).xml).assertion == assertion


@pytest.mark.parametrize(
    ("version", "secret", "hidden"),
    [
        ("1.1", "names", b"alice@"),
        ("2.0", "names", b"alice@"),
        ("2.0", "attributes", b'"mail"'),
        ("2.0", "assertion", IDP.encode()),
    ],
)
def test_an_encrypted_part_is_for_its_recipient_alone(version, secret, hidden):
    assertion = full(version)
    token = issue(assertion, IDP_KEY, encrypt_for=WSP_KEY.certificate, encrypt=[secret])
    assert hidden in issue(assertion, IDP_KEY).xml
    assert hidden not in token.xml
    assert_valid(token.xml)
    verified = verify(token.xml)
    assert (verified.assertion, verified.token) == (assertion, token)
    with pytest.raises(DecryptionFailed, match="not encrypted for any of our"):
        verify(token.xml, keys=[WSC_KEY])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_name_that_was_not_opened_can_be_issued_again(version):
    assertion = full(version)
    read = read_assertion(issue(assertion, IDP_KEY, encrypt_for=WSP_KEY.certificate).element)
    assert isinstance(read.subject.name, Sealed)
    assert read.name is None
    assert verify(issue(read, IDP_KEY).xml).assertion == assertion


@pytest.mark.parametrize(
    "name", ["disco-query.request", "disco-query.response", "ims.response", "wsp-bearer.request"]
)
def test_zxids_assertions_verify(name):
    zxid, then = "http://127.0.0.1:18471/idp?o=B", datetime(2026, 12, 18, 3, 16, 30, tzinfo=UTC)
    options = {"certs": shared_file("samples/zxid/idp.sign.cert.pem"), "may_issue": True}
    message = parse(shared_file(f"samples/zxid/{name}.xml").read_bytes())
    elements = list(message.iter(SAML2.tag("Assertion")))
    assert elements
    for element in elements:
        assertion = verify(element, Trust([Partner(zxid, allow="sha1", **options)]), then).assertion
        assert assertion == read_assertion(element)
        assert evaluate(assertion.conditions, audience=assertion.name.sp_name_qualifier, now=then)
        with pytest.raises(AssertionRefused, match="SHA-1"):
            verify(element, Trust([Partner(zxid, **options)]), then)


@pytest.mark.parametrize(
    ("assertion", "options", "cause"),
    [
        (sample(conditions=replace(CONDITIONS, audience_restrictions=())), {}, "an audience"),
        (sample(subject=Subject(ALICE, (replace(HOLDER, keys=()),))), {}, "needs a key"),
        (sample(subject=Subject(NameID("admin "))), {}, "white space"),
        (sample(subject=None), {}, "needs a subject"),
        (sample(issued_at=NOW.replace(tzinfo=None)), {}, "has no zone"),
        (sample(statements=(AttributeStatement(()),)), {}, "at least one attribute"),
        (sample("1.1", statements=()), {}, "needs a statement"),
        (sample("1.1", subject=Subject(ALICE, (replace(BEARER, recipient=WSP),))), {}, "recipient"),
        (sample("1.1", conditions=full("2.0").conditions), {}, "no ProxyRestriction"),
        (sample(), {"encrypt": ["names"]}, "encrypt_for"),
        (sample(), {"encrypt": ["name"], "encrypt_for": WSP_KEY.certificate}, "list any of"),
        (sample("1.1"), {"encrypt": ["assertion"], "encrypt_for": WSP_KEY.certificate}, "1.1 has"),
    ],
)
def test_what_should_not_be_issued_is_refused(assertion, options, cause):
    with pytest.raises(ConfigError, match=cause):
        issue(assertion, IDP_KEY, **options)


def test_an_issuer_may_be_known_by_ca_and_subject():
    ca = new_key_pair("ca", is_ca=True, key=WSP_KEY.private_key)
    trust = trusting(certs=(), ca=[ca.certificate], subject="CN=idp")
    key = new_key_pair("idp", issuer=ca, key=IDP_KEY.private_key)
    assert verify(issue(sample(), key).xml, trust).certificate == key.certificate
    with pytest.raises(AssertionRefused, match="CN=idp"):
        verify(issue(sample(), IDP_KEY).xml, trust)
