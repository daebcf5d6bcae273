from dataclasses import replace
from pathlib import Path

import pytest

from tests.core.saml.parties import (
    ALICE,
    BEARER,
    CONDITIONS,
    HOLDER,
    IDP,
    IDP_KEY,
    LOGIN,
    NOW,
    VERSIONS,
    VOUCHED,
    WSC,
    WSP,
    WSP_KEY,
    sample,
    verify,
)
from tests.support.schemas import assert_valid
from wsf.errors import ConfigError, XmlError
from wsf.message.assertions.assertion import About, Presented, Transit
from wsf.message.assertions.conditions import ProxyRestriction
from wsf.message.assertions.subjects import ENTITY, LIBERTY_ENTITY
from wsf.saml import (
    AssertionRefused,
    Attribute,
    AttributeStatement,
    NameID,
    ResourceAccess,
    SessionContext,
    SessionStatement,
    Subject,
    extend_proxy_chain,
    issue,
    read_assertion,
)
from wsf.xml.names import DISCO1, SAML1, SEC1, XSI
from wsf.xml.parsing import parse
from wsf.xml.times import format_time

LIBERTY = [Path(__file__).with_name("liberty.xsd")]
SENDER = NameID(WSC, LIBERTY_ENTITY)
PROXY = Subject(SENDER, (HOLDER,))
INVOKER = Subject(ALICE, (VOUCHED,))
SESSION = SessionContext(
    subject=Subject(ALICE), provider_id=WSC, authenticated_at=NOW, issued_at=NOW, session_index="1"
)
ACCESS = ResourceAccess("urn:example:resource")
PROXIED = replace(ACCESS, proxy=PROXY)
ADMIN = AttributeStatement((Attribute("role", ("admin",), format="urn:example"),))
TIME = format_time(NOW)


@pytest.mark.parametrize("recipient", [None, WSP_KEY.certificate])
@pytest.mark.parametrize(
    ("subject", "statement"),
    [
        (PROXY, ACCESS),
        (INVOKER, PROXIED),
        (PROXY, replace(ACCESS, session=SESSION)),
        (Subject(SENDER, (BEARER,)), ACCESS),
        (INVOKER, SessionStatement(SESSION, proxy=PROXY)),
    ],
    ids=["9.1", "9.2", "9.3", "9.4", "session"],
)
def test_the_scenarios_of_section_9(subject, statement, recipient):
    assertion = sample(
        "1.1",
        subject=subject,
        statements=(statement,),
        others=(About(Subject(replace(SENDER, name_qualifier="urn:affiliation")), (LOGIN,)),),
        conditions=replace(CONDITIONS, number_of_uses=2),
    )
    token = issue(assertion, IDP_KEY, encrypt_for=recipient)
    assert verify(token.xml).assertion == assertion
    assert_valid(token.xml, extensions=LIBERTY)
    if recipient:
        assert b"alice@" not in token.xml
        assert b"urn:example:resource" not in token.xml


@pytest.mark.parametrize(
    ("who", "is_about_alice"),
    [
        (Subject(ALICE), True),
        (Subject(ALICE, (BEARER,)), True),
        (Subject(ALICE, (HOLDER,)), False),
        (Subject(replace(ALICE, name_qualifier="urn:elsewhere")), False),
        (Subject(NameID("bob")), False),
        (Subject(NameID("bob"), (BEARER,)), False),
        (Subject(None, (BEARER,)), False),
    ],
)
def test_a_statement_about_another_subject_is_kept_apart(who, is_about_alice):
    assertion = sample("1.1", subject=Subject(ALICE, (BEARER,)), others=(About(who, (ADMIN,)),))
    read = verify(issue(assertion, IDP_KEY).xml).assertion
    assert read.subject == assertion.subject
    assert read.attributes == (ADMIN.attributes if is_about_alice else ())
    assert read.others == (() if is_about_alice else assertion.others)


def loosely_written(content):
    return read_assertion(
        parse(
            f'<s:Assertion xmlns:s="{SAML1.uri}" xmlns="{SEC1.uri}" xmlns:d="{DISCO1.uri}" '
            f'xmlns:xsi="{XSI.uri}" AssertionID="a/b=" Issuer="{IDP}" IssueInstant="{TIME}">'
            f"{content}</s:Assertion>".encode()
        )
    )


NAMED = f"""<s:Subject><s:NameIdentifier format="{LIBERTY_ENTITY}">
    {WSC}
    </s:NameIdentifier></s:Subject>"""
TRANSITED = f"""<ProxyTransitedStatement><Issuer>{IDP}</Issuer><IssueInstant>{TIME}</IssueInstant>
    <s:AssertionIDReference>_one</s:AssertionIDReference>{NAMED}</ProxyTransitedStatement>"""
TYPED = f"""<s:Statement xsi:type="ResourceAccessStatementType">
    {NAMED}<d:ResourceID>urn:r</d:ResourceID></s:Statement>"""


def test_the_loose_shapes_of_the_specifications_examples_are_read():
    read = loosely_written(f"""
        <s:Advice><s:Assertion>{TRANSITED}</s:Assertion></s:Advice>
        <s:AuthenticationStatement AuthenticationMethod="{LOGIN.method}"
            AuthenticationInstant="{TIME}">{NAMED}</s:AuthenticationStatement>
        <ResourceAccessStatement>
          <Subject><NameIdentifier>carol</NameIdentifier><SubjectConfirmation><ConfirmationMethod>
            urn:oasis:names:tc:SAML:1.0:cm:sender-vouches
          </ConfirmationMethod></SubjectConfirmation></Subject>
          <ProxySubject><NameIdentifier format="{LIBERTY_ENTITY}">{WSC}</NameIdentifier>
          </ProxySubject>
          <d:ResourceID>urn:r</d:ResourceID>
        </ResourceAccessStatement>""")
    assert read.subject == Subject(NameID("carol"), (VOUCHED,))
    assert (read.resource, read.proxy) == ("urn:r", Subject(SENDER))
    assert read.others == (About(Subject(SENDER), (LOGIN,)),)
    presented = Presented(id="_one", issuer=IDP, issued_at=NOW)
    assert read.proxy_chain == (Transit(WSC, presented=presented),)


def test_a_chain_in_another_issuers_advice_is_not_believed():
    advice = f'<s:Advice><s:Assertion Issuer="urn:other">{TRANSITED}</s:Assertion></s:Advice>'
    read = loosely_written(advice + TYPED)
    assert (read.proxy_chain, read.resource) == ((), "urn:r")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TYPED * 2, "more than one ResourceAccessStatement"),
        (TYPED.replace('type="', 'type="d:'), "not in Liberty's namespace"),
        ('<ResourceAccessStatement xsi:type="d:Other"/>', "not in Liberty's namespace"),
        (TYPED.replace("d:ResourceID", "d:Other"), "needs one ResourceID"),
        (TYPED.replace(NAMED, NAMED * 2), "more than one Subject"),
    ],
)
def test_ambiguous_authorization_is_refused(content, cause):
    with pytest.raises(XmlError, match=cause):
        loosely_written(content)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"statements": (ACCESS, SessionStatement(SESSION))}, "at most one"),
        ({"others": (About(PROXY, (ACCESS,)),)}, "about the main subject"),
        ({"statements": (ACCESS,), "subject": Subject(None, (HOLDER,))}, "name the invoker"),
        ({"statements": (ACCESS,), "subject": INVOKER}, "with no proxy"),
        ({"statements": (PROXIED,)}, "sender-vouches alone"),
        (
            {
                "statements": (replace(ACCESS, proxy=Subject(SENDER, (BEARER,))),),
                "subject": INVOKER,
            },
            "a proxy needs",
        ),
        ({"statements": (ACCESS,), "version": "2.0"}, "2.0 has no ResourceAccessStatement"),
    ],
)
def test_the_rules_of_8_3_1_hold_when_issuing(changes, cause):
    with pytest.raises(ConfigError, match=cause):
        issue(replace(sample("1.1"), **changes), IDP_KEY)


def for_proxy(version, provider):
    if version == "2.0":
        return sample(subject=Subject(ALICE, (replace(HOLDER, name=NameID(provider, ENTITY)),)))
    proxy = Subject(NameID(provider, LIBERTY_ENTITY), (HOLDER,))
    return sample("1.1", subject=INVOKER, statements=(replace(ACCESS, proxy=proxy),))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_chain_grows_by_the_presenter_at_each_hop(version):
    hops = [for_proxy(version, "urn:first")]
    for provider in ("urn:second", "urn:third"):
        extended = extend_proxy_chain(for_proxy(version, provider), hops[-1], now=NOW)
        hops.append(verify(issue(extended, IDP_KEY).xml).assertion)
        assert hops[-1] == extended
    assert [each.provider_id for each in hops[-1].proxy_chain] == ["urn:first", "urn:second"]
    assert hops[-1].advice.ids == (hops[-1].id,)
    if version == "1.1":
        assert [each.presented.id for each in hops[-1].proxy_chain] == [hops[0].id, hops[1].id]


def test_a_proxys_claim_holds_a_chain_and_nothing_else():
    claim = sample("1.1", subject=None, statements=(), proxy_chain=(Transit(WSC),))
    assert verify(issue(claim, IDP_KEY).xml).assertion == claim


def test_a_principals_name_never_enters_a_chain():
    with pytest.raises(AssertionRefused, match="does not name one provider"):
        extend_proxy_chain(sample(), sample(), now=NOW)


def test_a_proxy_restriction_is_obeyed_and_handed_on():
    def extend(presented):
        return extend_proxy_chain(sample(), presented, now=NOW, presenter=WSC)

    def restricted(**options):
        return sample(conditions=replace(CONDITIONS, proxy_restriction=ProxyRestriction(**options)))

    second = extend(restricted(count=1, audiences=(WSP,)))
    assert second.conditions.proxy_restriction == ProxyRestriction(count=0, audiences=(WSP,))
    with pytest.raises(AssertionRefused, match="no further proxy"):
        extend(second)
    with pytest.raises(AssertionRefused, match="excludes this audience"):
        extend(restricted(audiences=(WSC,)))
