"""Requests written by hand, and responses that were tampered with."""

import re
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.services.authority.exchange import BOOKS, DIALECTS, FINANCE, KEYS, OPS, URL, texts
from tests.support import circle
from tests.support.circle import IDP, WSC, WSP
from tests.support.schemas import assert_valid
from wsf import ReplyRefused, SendOptions, XmlError
from wsf.saml import Decision, Validity, evaluate
from wsf.xml.writing import new_id, serialize
from wsf_services.authority import AuthorityClient, QueryFailed
from wsf_services.authority.dialects import DIALECTS as CODECS
from wsf_services.authority.dialects.oasis import signed_message
from wsf_services.policy import RIGHTS
from wsf_services.tickets import Ticket

OLD = "http://www.oasis.org/tbs/1066-12-25/"
MAIL = "a@x.test"


def saml2(exchange, kind="AttributeQuery", content="", issuer=WSP, age=0, **attributes):
    instant = (exchange.clock() - timedelta(minutes=age)).isoformat()
    attributes = {"ID": new_id(), "Version": "2.0", "IssueInstant": instant} | attributes
    listed = " ".join(f'{name}="{value}"' for name, value in attributes.items())
    return f"""<p:{kind} xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" {listed}
        xmlns="urn:oasis:names:tc:SAML:2.0:assertion"><Issuer>{issuer}</Issuer>
        <Subject><NameID>alice</NameID></Subject>{content}</p:{kind}>"""


def saml1(exchange, before="", minor=1):
    return f"""<p:Request xmlns:p="urn:oasis:names:tc:SAML:1.0:protocol" RequestID="{new_id()}"
        xmlns="urn:oasis:names:tc:SAML:1.0:assertion" MajorVersion="1" MinorVersion="{minor}"
        IssueInstant="{exchange.clock().isoformat()}">{before}<p:AttributeQuery>
        <Subject><NameIdentifier>alice</NameIdentifier></Subject></p:AttributeQuery></p:Request>"""


def draft12(kind="AttributeQueryType", content="", version="1.0"):
    return f"""<p:SAMLRequest xmlns:p="{OLD}protocol/" xmlns:s="{OLD}" RequestID="{new_id()}"
        xmlns:i="http://www.w3.org/2001/XMLSchema-instance" Version="{version}">
        <Query i:type="p:{kind}"><s:Subject><s:NameIdentifier>
        <SecurityDomain>idp.example.test</SecurityDomain><Name>alice</Name>
        </s:NameIdentifier></s:Subject>{content}</Query></p:SAMLRequest>"""


def straw(subject="<Account>alice</Account>", resources=(BOOKS,), respond=(), more=""):
    def strings(values):
        return "".join(f"<string>{each}</string>" for each in values)

    return f"""<AssertionQuery xmlns="{OLD}">{more}<Claim><Authority>
        <Resources>{strings(resources)}</Resources><Subject>{subject}</Subject>
        </Authority></Claim><Respond>{strings(respond)}</Respond></AssertionQuery>"""


def signed(exchange, text, name="wsp", position=1):
    return serialize(signed_message(etree.fromstring(text), position, exchange.party(name), IDP))


def codes(response):
    return [each.get("Value").rpartition(":")[2] for each in response.iter("{*}StatusCode")]


def assert_refused(reply, cause, caplog):
    assert reply.tag.endswith("Fault")
    assert cause in caplog.text
    said = etree.tostring(reply).decode()
    assert not any(each in said for each in (cause, "alice", MAIL, "SignatureValue"))


@pytest.mark.parametrize("action", [None, '""', "anything", "urn:oasis:names:tc:SAML:2.0:protocol"])
async def test_the_soap_action_does_not_matter(exchange, action):
    for query in (saml2(exchange), saml1(exchange), draft12()):
        assert MAIL in texts(await exchange.post(query, action=action), "AttributeValue")


async def test_a_stranger_learns_nothing(exchange, caplog):
    for query in (saml2(exchange), saml1(exchange), draft12(), straw()):
        caplog.clear()
        assert_refused(await exchange.post(query, key=None), "no signature and no TLS", caplog)
    assert_refused(await exchange.post(saml2(exchange), key="alice"), "of any partner", caplog)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"age": 6}, "over 0:05:00 ago"),
        ({"age": -2}, "in the future"),
        ({"Destination": "https://elsewhere.test/authority"}, "Destination is"),
        ({"issuer": WSC}, "names the Issuer"),
    ],
)
async def test_a_query_that_is_not_for_here_and_now(exchange, caplog, options, cause):
    assert_refused(await exchange.post(saml2(exchange, **options)), cause, caplog)


async def test_a_query_is_good_once(exchange, caplog):
    queries = [(each, "wsp") for each in (saml1(exchange), draft12())]
    for query, key in [*queries, (signed(exchange, saml2(exchange, Destination=URL)), None)]:
        caplog.clear()
        assert MAIL in texts(await exchange.post(query, key=key), "AttributeValue")
        assert_refused(await exchange.post(query, key=key), "received before", caplog)


@pytest.mark.parametrize(
    ("make", "key", "cause"),
    [
        (lambda x: signed(x, saml2(x)).replace(b">alice<", b">olga<"), None, "digest"),
        (lambda x: signed(x, saml2(x)).replace(b">alice<", b">olga<"), "wsp", "digest"),
        (lambda x: signed(x, saml2(x), "wsc"), None, "not a signing key"),
        (lambda x: signed(x, saml2(x, issuer=WSC), "wsc"), "wsp", "not a signing key"),
        (lambda x: signed(x, saml2(x, issuer="urn:nobody")), None, "is not a partner"),
        (lambda x: signed(x, saml1(x), "idp", 0), None, "of any partner"),
        (lambda x: signed(x, saml1(x), "mute", 0), None, "may not send"),
    ],
)
async def test_a_signature_that_does_not_hold(exchange, caplog, make, key, cause):
    assert_refused(await exchange.post(make(exchange), key=key), cause, caplog)


async def test_a_second_request_in_the_body(exchange):
    reply = await exchange.post(
        signed(exchange, saml2(exchange)) + saml2(exchange).encode(), key=None
    )
    assert "one SAML request" in reply.findtext("faultstring")


async def test_what_a_partner_gets_wrong_is_answered_with_a_status(exchange):
    better = '<p:RequestedAuthnContext Comparison="better"><AuthnContextClassRef>urn:x'
    better += "</AuthnContextClassRef></p:RequestedAuthnContext>"
    many = "".join(f'<Action Namespace="urn:x">{number}</Action>' for number in range(65))
    for query, expected in [
        (saml2(exchange, Version="3.0"), ["VersionMismatch"]),
        (saml1(exchange, minor=0), ["VersionMismatch"]),
        (saml2(exchange, "AuthzDecisionQuery", Resource=BOOKS), ["Requester"]),
        (saml2(exchange, "AuthzDecisionQuery", many, Resource=BOOKS), ["Requester"]),
        (saml2(exchange, "AuthnQuery", better), ["Requester", "RequestUnsupported"]),
        (saml2(exchange).replace("alice", "eve"), ["Requester", "UnknownPrincipal"]),
        (saml1(exchange).replace("alice", "eve"), ["Success"]),
        (saml1(exchange, "<p:RespondWith>AuthenticationStatement</p:RespondWith>"), ["Requester"]),
    ]:
        response = await exchange.post(query)
        assert_valid(response)
        assert (codes(response), texts(response, "Assertion")) == (expected, [])


async def test_draft_12_as_its_schema_has_it(exchange):
    wanted = "".join(
        f"<s:Attribute><AttributeName>{x}</AttributeName></s:Attribute>" for x in ("mail", "salary")
    )
    response = await exchange.post(draft12(content=f"{wanted}<CompletenessSpecifier/>"))
    assert (response.get("StatusCode"), len(response)) == ("Success", 0)
    asked = f"<s:Object><Resource>{BOOKS}</Resource><Action>Write</Action></s:Object>"
    query = draft12("AuthorizationQueryType", asked)
    response = await exchange.post(query)
    assert response.get("InResponseTo") == etree.fromstring(query).get("RequestID")
    [assertion] = response
    assert [x.tag for x in assertion] == [
        "Conditions",
        f"{{{OLD}}}Subject",
        f"{{{OLD}}}Object",
        "Answer",
    ]
    assert texts(assertion, "Answer") == ["Permit"]
    assert texts(assertion, "SecurityDomain") == ["idp.example.test"]
    for query, code in ((draft12(version="9"), "Error"), (draft12("NewType"), "Failure")):
        assert (await exchange.post(query)).get("StatusCode") == code


async def test_the_queries_of_the_straw_man(exchange):
    by_account = await exchange.post(straw())  # 2.1.4
    assert [texts(by_account, x) for x in ("Account", "Resource")] == [["alice"], [BOOKS]]

    der = "".join(circle.tls_key("alice").certificate.pem.decode().splitlines()[1:-1])
    key = f"""<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
        <X509Certificate>{der}</X509Certificate></X509Data></KeyInfo>"""
    by_key = await exchange.post(straw(key, respond=["Assertion"]))  # 2.3.2
    assert [texts(by_key, x) for x in ("X509Certificate", "Resource")] == [[der], [BOOKS]]

    ticket = Ticket(account="alice", expires=exchange.clock() + timedelta(minutes=1))
    text = KEYS.seal(ticket, audience=WSP)
    query = straw(f"<Ticket>{text[:30]}\n  {text[30:]}</Ticket>", respond=["Decision"])  # 2.4.2
    assert [(x.tag, x.text) for x in await exchange.post(query)] == [(f"{{{OLD}}}Decision", "True")]

    rights = await exchange.post(straw(resources=[FINANCE, OPS]))  # 2.4.5
    assert [texts(rights, x) for x in ("Decision", "Resource")] == [["False"], [FINANCE]]


@pytest.mark.parametrize(
    ("respond", "counts"),
    [
        (["Decision"], (1, 0, 0, 0, 0)),
        (["Claims"], (2, 1, 1, 1, 0)),
        (["ValidityInterval"], (2, 0, 1, 1, 0)),
        (["Conditions", "Advice"], (2, 0, 1, 1, 1)),
        (["Static"], (1, 1, 1, 1, 0)),
    ],
)
async def test_respond_selectors(exchange, respond, counts):
    response = await exchange.post(straw(respond=respond, more="<RequestID>urn:q:1</RequestID>"))
    names = "RequestID", "Resource", "NotAfter", "Audiences", "Advice"
    assert tuple(len(texts(response, each)) for each in names) == counts
    answer = await exchange.client("straw-man").authorization("alice", BOOKS, respond=respond)
    assert answer.decision is Decision.PERMIT


@pytest.mark.parametrize(
    ("more", "validity"), [("", Validity.VALID), ("<New/>", Validity.INDETERMINATE)]
)
def test_the_assertion_of_section_2_1_5(more, validity):
    text = f"""<SAML><AssertionID>http://x.test/assertion/AE0221</AssertionID><Issuer>urn:x</Issuer>
        <ValidityInterval><NotBefore>2001-03-10T12:00:00</NotBefore>
        <NotOnOrAfter>1970-01-01T00:00:00Z</NotOnOrAfter></ValidityInterval>
        <Conditions><Audience>http://x.test/rules</Audience>{more}</Conditions>
        <Claim><Authority><Subject><Account>Alice</Account></Subject><Resources>
        <string>{BOOKS}</string><string>{FINANCE}</string></Resources></Authority></Claim></SAML>"""
    assertion = CODECS["straw-man"].read_assertion(etree.fromstring(text))
    assert assertion.name.value == "Alice"
    assert [(x.name, x.values) for x in assertion.attributes] == [(RIGHTS, (BOOKS, FINANCE))]
    verdict = evaluate(assertion.conditions, audience="http://x.test/rules", now=circle.now())
    assert verdict.validity is validity


def unsigned(data):
    return re.sub(rb"<ds:Signature\b.*?</ds:Signature>", b"", data, flags=re.DOTALL)


def swap(old, new):
    return lambda data: data.replace(old.encode(), new.encode())


@pytest.mark.parametrize(
    ("dialect", "change", "cause"),
    [
        ("2.0", swap(FINANCE, OPS), "digest"),
        ("1.1", swap(FINANCE, OPS), "digest"),
        ("2.0", unsigned, "neither it nor its assertion is signed"),
        ("draft-12", swap('InResponseTo="', 'InResponseTo="x'), "not our query"),
        ("straw-man", swap("RequestID>_", "RequestID>x"), "not our query"),
        ("draft-12", swap(">alice<", ">olga<"), "about someone else"),
        ("draft-12", swap(IDP, circle.OTHER), "has the issuer"),
        ("draft-12", swap(f">{WSP}<", f">{WSC}<"), "audience is"),
        ("draft-12", swap("</Conditions>", "<New/></Conditions>"), "do not know"),
        ("straw-man", swap("NotAfter>2", "NotAfter>1"), "expired"),
        ("straw-man", swap("</s0:Object>", "</s0:Object><Restrictions>x</Restrictions>"), "Restr"),
    ],
)
async def test_the_client_refuses_a_changed_response(exchange, dialect, change, cause):
    with exchange.tapped(change), pytest.raises(ReplyRefused, match=cause):
        await exchange.client(dialect, client_tls=True).attributes("alice")


async def test_only_a_refusal_may_leave_out_which_query_it_answers(exchange):
    client = exchange.client("2.0", client_tls=True)
    with exchange.tapped(lambda data: re.sub(rb' InResponseTo="[^"]*"', b"", unsigned(data))):
        with pytest.raises(QueryFailed):
            await client.attributes("nobody")
        with pytest.raises(ReplyRefused, match="not our query"):
            await client.attributes("alice")


@pytest.mark.parametrize("change", [swap(BOOKS, f"{WSP}/other"), swap(">Read<", ">Write<")])
async def test_a_permit_for_something_else_is_none(exchange, change):
    with exchange.tapped(change):
        answer = await exchange.client("draft-12", client_tls=True).authorization("alice", BOOKS)
    assert answer.decision is Decision.INDETERMINATE


async def test_a_client_may_belong_to_a_wider_audience(exchange):
    client = exchange.client("straw-man", client_tls=True, audiences=["urn:rules"])
    with exchange.tapped(swap(f">{WSP}<", ">urn:rules<")):
        assert (await client.attributes("alice")).attributes == {RIGHTS: (FINANCE,)}


async def test_a_decision_point_with_no_directory(exchange):
    async def decide(access):
        return Decision.PERMIT if access.name == "anyone" else Decision.DENY

    exchange.configure(directory=None, decide=decide)
    client = AuthorityClient(exchange.network.client(exchange.party()), URL, provider_id=IDP)
    assert (await client.authorization("anyone", BOOKS)).decision is Decision.PERMIT
    assert not (await client.attributes("alice")).assertions


@pytest.mark.slow
@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_damaged_message_raises_only_our_own_errors(exchange, dialect):
    client, codec = exchange.client(dialect, client_tls=True), CODECS[dialect]
    with exchange.tapped() as seen:
        await client.attributes(circle.tls_key("alice").certificate, RIGHTS)
        await client.authorization("alice", BOOKS)

    @settings(suppress_health_check=[HealthCheck.too_slow])
    @given(
        st.integers(0, 3), st.integers(0, 999), st.integers(0, 3), st.text("a:1 -TZ", max_size=6)
    )
    def damage(which, place, how, text):
        root = etree.fromstring(etree.tostring(seen[which]))
        elements = list(root.iter())
        element = elements[place % len(elements)]
        if how == 0 and element is not root:
            element.getparent().remove(element)
        elif how == 1 and element is not root:
            element.addnext(etree.fromstring(etree.tostring(element)))
        elif how == 2 and element.attrib:
            element.set(element.keys()[place % len(element.attrib)], text)
        else:
            element.text = text
        try:
            if which % 2:
                read = [codec.read_assertion(x.element) for x in codec.read_response(root).tokens]
            else:
                read = [codec.read_heading(root), codec.read_query(root)]
        except (XmlError, QueryFailed):
            return
        assert None not in read

    damage()


def digests(tree):
    methods = tree.iter("{*}DigestMethod", "{*}SignatureMethod")
    return {x.get("Algorithm")[-6:] for x in methods}


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_each_side_signs_with_its_partners_digest(exchange, dialect):
    store = circle.partner("wsp", send=SendOptions(digest="sha512"))
    await exchange.provider.reload(circle.provider("idp", store))
    idp = circle.partner("idp", may_issue=True, send=SendOptions(digest="sha384"))
    client = exchange.network.client(circle.provider("wsp", idp, clock=exchange.clock))
    with exchange.tapped() as seen:
        await AuthorityClient(client, URL, provider_id=IDP, dialect=dialect).attributes("alice")
    assert [digests(each.getroottree()) for each in seen] == [{"sha384"}, {"sha512"}]
    assert digests((await exchange.authority.assertion_for("alice", WSP)).element) == {"sha512"}


@pytest.mark.parametrize("action", [None, "anything", "urn:wsf:authority:0"])
@pytest.mark.parametrize(("body", "named"), [("<Other/>", "'Other' is not"), ("", "one SAML")])
async def test_an_unknown_body_is_named(exchange, body, named, action):
    fault = await exchange.post(body, action=action)
    assert fault.findtext("faultcode").endswith(":Client")
    assert named in fault.findtext("faultstring")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("p:SAMLRequest", "SAMLRequest"),
        ("p:SAMLRequest", "s:SAMLRequest"),
        ('i:type="p:', f'xmlns="{OLD}" xsiType="'),
        ("2001/XMLSchema-instance", "2000/10/XMLSchema-instance"),
    ],
)
async def test_draft_12_as_its_prose_has_it(exchange, old, new):
    assert MAIL in texts(await exchange.post(draft12().replace(old, new)), "AttributeValue")


async def test_the_straw_mans_examples_have_no_namespace(exchange):
    response = await exchange.post(straw().replace(f' xmlns="{OLD}"', ""))
    assert texts(response, "Decision") == ["True"]


async def test_namespaces_cannot_multiply_a_query(exchange):
    declared = " ".join(f'xmlns:n{x}="urn:{"x" * 200}"' for x in range(100))
    values = "<AttributeValue><a/></AttributeValue>" * 500
    query = saml2(exchange, content=f'<Attribute Name="mail" {declared}>{values}</Attribute>')
    assert "namespace declarations" in (await exchange.post(query)).findtext("faultstring", "")
