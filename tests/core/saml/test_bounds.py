"""Every list in an assertion has a bound, and a repeated item counts once."""

import pytest

from tests.support import circle, tokens
from wsf import XmlError
from wsf.keys.key_info import write_certificate
from wsf.saml import Attribute, AttributeStatement, accept_assertion, read_assertion
from wsf.saml.accepting import _remembered
from wsf.xml.names import SAML1, SAML2, SEC
from wsf.xml.parsing import parse, reparse
from wsf.xml.signing import sign_enveloped
from wsf.xml.writing import serialize

AT = 'IssueInstant="2030-01-01T00:00:00Z"'
KEY = serialize(write_certificate(circle.key("wsc").certificate)).decode()


def saml2(content):
    start = f'<Assertion xmlns="{SAML2.uri}" ID="_1" Version="2.0" {AT}>'
    return f"{start}<Issuer>i</Issuer>{content}</Assertion>"


def saml1(content):
    return f'<Assertion xmlns="{SAML1.uri}" AssertionID="_1" Issuer="i" {AT}>{content}</Assertion>'


HELD = saml2(
    '<Subject><SubjectConfirmation Method="m"><SubjectConfirmationData>{}'
    "</SubjectConfirmationData></SubjectConfirmation></Subject>"
)
CONFIRMED = saml1(
    "<AttributeStatement><Subject><SubjectConfirmation>{}</SubjectConfirmation></Subject></AttributeStatement>"
)
PATH = f'<TransitedProviderPath xmlns="{SEC.uri}">{{}}</TransitedProviderPath>'
LISTS = {
    "statements": (saml2("{}"), "<AttributeStatement/>", 255, None),
    "1.1 statements": (saml1("{}"), "<Statement/>", 256, None),
    "conditions": (
        saml2("<Conditions>{}</Conditions>"),
        "<AudienceRestriction/>",
        32,
        lambda x: x.conditions.audience_restrictions,
    ),
    "audiences": (
        saml2("<Conditions><AudienceRestriction>{}</AudienceRestriction></Conditions>"),
        "<Audience>a</Audience>",
        256,
        lambda x: x.conditions.audience_restrictions[0],
    ),
    "confirmations": (
        saml2("<Subject>{}</Subject>"),
        '<SubjectConfirmation Method="m"/>',
        16,
        lambda x: x.subject.confirmations,
    ),
    "1.1 methods": (
        CONFIRMED,
        "<ConfirmationMethod>m</ConfirmationMethod>",
        16,
        lambda x: x.subject.confirmations,
    ),
    "keys": (HELD, KEY, 16, lambda x: x.subject.confirmations[0].keys),
    "cited IDs": (
        saml2("<Advice>{}</Advice>"),
        "<AssertionIDRef>a</AssertionIDRef>",
        64,
        lambda x: x.advice.ids,
    ),
    "cited assertions": (
        saml2("<Advice>{}</Advice>"),
        "<Assertion/>",
        64,
        lambda x: x.advice.assertions,
    ),
    "proxies": (
        saml2(f"<Advice>{PATH}</Advice>"),
        "<TransitedProvider>p</TransitedProvider>",
        64,
        None,
    ),
    "values": (
        saml2('<AttributeStatement><Attribute Name="a">{}</Attribute></AttributeStatement>'),
        "<AttributeValue/>",
        19_996,
        None,
    ),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list_is_read_up_to_its_bound(name):
    document, item, most, different = LISTS[name]
    assertion = read_assertion(parse(document.format(item * most).encode()))
    assert different is None or len(different(assertion)) == 1
    with pytest.raises(XmlError, match=r"has over \d+ "):
        read_assertion(parse(document.format(item * (most + 1)).encode()))


@pytest.mark.parametrize(("values", "is_remembered"), [(1, True), (100, False)])
async def test_an_assertion_that_grows_when_read_is_not_remembered(values, is_remembered):
    statement = AttributeStatement((Attribute("a", (b"<v/>",) * values),))
    element = tokens.token(tokens.BEARER, statements=(statement,)).element
    element.remove(element.find("{*}Signature"))
    declared = "".join(f' xmlns:p{n}="urn:{"x" * 200}"' for n in range(10)).encode()
    padded = reparse(serialize(element).replace(b" ID=", declared + b" ID=", 1))
    data = sign_enveloped(padded, padded.get("ID"), circle.key("idp").private_key, position=1)
    assert len(data) < 32 * 1024
    provider = circle.wsp()
    await accept_assertion(parse(data), provider, circle.now())
    assert bool(_remembered[provider].assertions) == is_remembered
