import copy

import pytest

from tests.core.saml.parties import (
    ALICE,
    HOUR,
    IDP_KEY,
    NOW,
    VERSIONS,
    WSC,
    WSC_KEY,
    WSP_KEY,
    sample,
    trusting,
    verify,
)
from wsf.keys.issuing import new_key_pair
from wsf.message.assertions.statements import Citations
from wsf.saml import AssertionRefused, issue
from wsf.saml.privacy import Privacy
from wsf.security.encryption import DecryptionFailed
from wsf.trust.partner import Partner
from wsf.xml.names import DS, SAML2
from wsf.xml.parsing import parse
from wsf.xml.signing import sign_enveloped
from wsf.xml.writing import serialize

SIGNATURE = DS.tag("Signature")
both_versions = pytest.mark.parametrize("version", VERSIONS)


def refused(xml, cause, *arguments, **options):
    with pytest.raises(AssertionRefused, match=cause):
        verify(xml, *arguments, **options)


def unsigned(assertion, **options):
    element = parse(issue(assertion, IDP_KEY, **options).xml)
    element.remove(element.find(SIGNATURE))
    return element


def signed(element, key=IDP_KEY):
    """With no KeyInfo."""
    element_id = element.get("ID") or element.get("AssertionID")
    return sign_enveloped(element, element_id, key.private_key, position=1)


@both_versions
def test_unsigned(version):
    refused(unsigned(sample(version)), "not signed")


@both_versions
def test_issuers_without_the_right(version):
    refused(issue(sample(version, issuer=WSC), WSC_KEY).xml, "may not issue")
    refused(issue(sample(version, issuer="urn:stranger"), IDP_KEY).xml, "is not a partner")


@both_versions
def test_another_partners_key(version):
    refused(issue(sample(version), WSC_KEY).xml, "'CN=wsc' is not a signing key")
    refused(signed(unsigned(sample(version)), WSC_KEY), "value was not made by a key of")


def test_with_no_key_info_each_pinned_key_is_tried():
    trust = trusting(certs=[WSP_KEY.certificate, IDP_KEY.certificate])
    assert verify(signed(unsigned(sample())), trust).certificate == IDP_KEY.certificate


def test_a_new_certificate_does_not_revive_an_expired_pinned_key():
    later = NOW + 24 * 1000 * HOUR
    renewed = new_key_pair("other", key=IDP_KEY.private_key, not_after=later + HOUR)
    token = issue(sample(), renewed)
    assert verify(token.xml).certificate == IDP_KEY.certificate
    refused(token.xml, "has expired", now=later)


@both_versions
def test_sha1_needs_the_issuers_allowance(version):
    token = issue(sample(version), IDP_KEY, digest="sha1")
    refused(token.xml, 'add "sha1"', trusting(Partner("urn:old", may_issue=True, allow="sha1")))
    assert verify(token.xml, trusting(allow="sha1"))


@both_versions
def test_changed_content(version):
    refused(issue(sample(version), IDP_KEY).xml.replace(b"alice@", b"admin@"), "changed after")


def test_the_signature_value_is_checked_before_digests_and_decryption():
    element = unsigned(sample(), encrypt_for=WSC_KEY.certificate)
    forged = signed(element, WSC_KEY).replace(b"password", b"passport")
    refused(forged, "value was not made by")


@both_versions
def test_a_comment_does_not_shorten_a_name(version):
    xml = issue(sample(version), IDP_KEY).xml
    assert (
        verify(xml.replace(b"example.com.test", b"example.com<!---->.test")).assertion.name == ALICE
    )
    refused(xml.replace(b"example.com.test", b"example.com<?x?>.test"), "changed after")


@both_versions
@pytest.mark.parametrize(
    ("move_signature", "share_id", "cause"),
    [
        (False, False, "not signed"),
        (True, False, "not an enveloped signature of that Assertion"),
        (True, True, "on more than one element"),
    ],
)
def test_an_unsigned_assertion_around_a_signed_one(version, move_signature, share_id, cause):
    inner = sample(version)
    advice = Citations(assertions=(issue(inner, IDP_KEY),))
    outer = unsigned(sample(version, advice=advice, id=inner.id if share_id else "_outer"))
    if move_signature:
        outer.append(outer.find(f".//{SIGNATURE}"))
    refused(outer, cause)


@both_versions
def test_a_signature_in_the_wrong_number_or_place(version):
    element = parse(issue(sample(version), IDP_KEY).xml)
    signature = element.find(SIGNATURE)
    twice = copy.deepcopy(element)
    twice.append(copy.deepcopy(signature))
    refused(twice, "more than one Signature")
    signature[0].append(copy.deepcopy(signature[0][-1]))
    refused(element, "more than one Reference")
    element.find("{*}Conditions").append(signature)
    refused(element, "not signed")


def test_a_reference_without_the_enveloped_transform():
    element = parse(issue(sample(), IDP_KEY).xml)
    transforms = element.find(f".//{DS.tag('Transforms')}")
    transforms.remove(transforms[0])
    refused(element, "not an enveloped signature")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'Version="2.0"', b'Version="3.0"', "not 2.0"),
        (b"</saml2:NameID>", b"</saml2:NameID><saml2:NameID>b</saml2:NameID>", "one identifier"),
        (b"alice@example.com.test", b"", "NameID is empty"),
        (b"alice@example.com", b"alice@example.com<?x?>", "text only"),
        (b"</saml2:Conditions>", b"</saml2:Conditions><saml2:Conditions/>", "one Conditions"),
        (b'NotOnOrAfter="', b'NotOnOrAfter="soon', "not a time"),
    ],
)
def test_signed_but_malformed(old, new, cause):
    refused(signed(parse(serialize(unsigned(sample())).replace(old, new))), cause)


def test_something_that_is_no_assertion():
    refused(b"<Assertion/>", "is not a SAML")


def test_encryption_is_no_signature():
    privacy = Privacy(WSP_KEY.certificate, ["assertion"])
    refused(
        privacy.seal("assertion", unsigned(sample()), SAML2, "EncryptedAssertion"), "not signed"
    )
    with pytest.raises(DecryptionFailed, match="not Assertion"):
        verify(privacy.seal("assertion", b"<other/>", SAML2, "EncryptedAssertion"))


@pytest.mark.parametrize("secret", ["names", "assertion"])
def test_cbc_needs_the_allowance_of_this_very_issuer(secret):
    options = {"encrypt_for": WSP_KEY.certificate, "encrypt": [secret], "cipher": "aes128-cbc"}
    token = issue(sample(), IDP_KEY, **options)
    for trust in trusting(), trusting(Partner("urn:old", may_issue=True, allow="cbc")):
        with pytest.raises(DecryptionFailed, match='add "cbc"'):
            verify(token.xml, trust)
    assert verify(token.xml, trusting(allow="cbc")).assertion.name == ALICE


def test_under_cbc_a_bad_signature_looks_like_a_bad_ciphertext():
    options = {"encrypt_for": WSP_KEY.certificate, "encrypt": ["assertion"], "cipher": "aes128-cbc"}
    with pytest.raises(DecryptionFailed, match="is not a signing key"):
        verify(issue(sample(), WSC_KEY, **options).xml, trusting(allow="cbc"))
