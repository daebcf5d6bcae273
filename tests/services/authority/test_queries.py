"""The client and the authority together, in every dialect."""

from dataclasses import replace
from datetime import timedelta

import pytest

from tests.services.authority.exchange import (
    BOOKS,
    DIALECTS,
    FINANCE,
    KEYS,
    OPS,
    POLICY,
    RELEASE,
    texts,
)
from tests.support import circle
from tests.support.circle import OTHER, WSC, WSP
from tests.support.schemas import assert_valid
from wsf import ConfigError, Fault, saml
from wsf.saml import Action, Attribute, Decision, NameID
from wsf_services.authority import QueryFailed, QueryStatus, Release, TargetRefused, Who
from wsf_services.policy import GHPP, RIGHTS, RWEDC, Access, Ruling
from wsf_services.tickets import Ticket

RICH = DIALECTS[:3]
ALICE_KEY = circle.tls_key("alice").certificate
READ, DELETE = Action("Read", RWEDC), Action("Delete", RWEDC)


async def fails(call, status, cause, caplog):
    with pytest.raises(QueryFailed) as caught:
        await call
    assert caught.value.status is status
    assert cause in caplog.text


@pytest.mark.parametrize("client_tls", [False, True])
@pytest.mark.parametrize("dialect", DIALECTS)
async def test_decisions_and_rights(exchange, dialect, client_tls):
    client = exchange.client(dialect, client_tls=client_tls)
    assert (await client.authorization("alice", f"{BOOKS}/q1")).decision is Decision.PERMIT
    assert (await client.authorization("bob", BOOKS)).decision is not Decision.PERMIT
    assert (await client.authorization("alice", f"{BOOKS}/a%2Fb")).decision is not Decision.PERMIT
    answer = await client.attributes(ALICE_KEY, RIGHTS)
    assert answer.attributes == {RIGHTS: (FINANCE,)}
    [assertion] = answer.assertions
    assert assertion.name.value == "alice"
    again = await client.assertions(assertion.id, "_unknown")
    assert again.assertions == answer.assertions


@pytest.mark.parametrize("dialect", RICH)
async def test_every_action_must_be_permitted(exchange, dialect):
    client = exchange.client(dialect)
    expected = {"alice": Decision.PERMIT, "olga": Decision.DENY, "bob": Decision.INDETERMINATE}
    assert {
        x: (await client.authorization(x, BOOKS, READ, DELETE)).decision for x in expected
    } == expected


@pytest.mark.parametrize("dialect", RICH)
async def test_only_released_attributes_are_shown(exchange, dialect):
    client = exchange.client(dialect)
    assert set((await client.attributes("alice")).attributes) == {"mail", "role", RIGHTS}
    assert (await client.attributes("alice", "role", "salary")).attributes == {"role": ("a", "b")}
    assert (await client.attributes("alice", "salary")).assertions == ()


async def test_values_narrow_the_answer(exchange):
    answer = await exchange.client().attributes("alice", Attribute("role", ("b", "z")))
    assert answer.attributes == {"role": ("b",)}


async def test_all_means_nothing_if_a_part_is_withheld(exchange):
    ask = exchange.client("draft-12").attributes
    assert (await ask("alice", "mail", "salary", completeness="All")).assertions == ()
    assert set((await ask("alice", "mail", "role", completeness="All")).attributes) == {
        "mail",
        "role",
    }


@pytest.mark.parametrize("dialect", RICH)
async def test_logins(exchange, dialect):
    ask = exchange.client(dialect).authentications
    assert (await ask("alice")).assertions == ()
    await exchange.authority.record_login("alice", method="urn:x:old")
    await exchange.authority.record_login("alice", method="urn:x:otp")
    assert [each.method for each in (await ask("alice")).authentications] == ["urn:x:otp"]
    assert (await ask("alice", method="urn:x:otp")).assertions
    assert not (await ask("alice", method="urn:x:other")).assertions
    assert not (await ask("bob")).assertions
    await exchange.authority.record_logout("alice")
    assert not (await ask("alice")).assertions


@pytest.mark.parametrize("dialect", ["2.0", "1.1"])
async def test_every_message_is_valid_by_the_oasis_schemas(exchange, dialect):
    client = exchange.client(dialect)
    await exchange.authority.record_login("alice", method="urn:x:otp")
    with exchange.tapped() as seen:
        answer = await client.attributes(ALICE_KEY, "mail")
        await client.authentications("alice", method="urn:x:otp")
        own = answer.assertions[0].id
        await client.authorization("alice", BOOKS, READ, evidence=answer.tokens)
        await client.authorization("alice", BOOKS, Action("GET", GHPP), evidence=[own])
        await client.assertions(own)
        with pytest.raises(QueryFailed):
            await exchange.client(dialect, "other").attributes("alice")
    assert len(seen) == 12
    for message in seen:
        assert_valid(message)


async def test_each_requester_has_its_own_names_and_assertions(exchange, caplog):
    client, unknown = exchange.client(name="wsc"), QueryStatus.UNKNOWN_PRINCIPAL
    own, foreign = [
        await exchange.directory.identifier("alice", x, create=True) for x in (WSC, WSP)
    ]
    answer = await client.attributes(NameID(own, saml.PERSISTENT))
    assert answer.attributes == {"mail": ("a@x.test",)}
    assert (await client.attributes(ALICE_KEY)).assertions[0].name.value == own
    for name in ("alice", foreign, "nobody"):
        await fails(client.attributes(name), unknown, "no one principal", caplog)
    assert not (await exchange.client().assertions(answer.assertions[0].id)).assertions
    exchange.clock.advance(minutes=5)
    assert not (await client.assertions(answer.assertions[0].id)).assertions


async def test_what_a_release_leaves_out_is_denied(exchange, caplog):
    client, denied = exchange.client(name="wsc"), QueryStatus.DENIED
    await fails(client.authentications("alice"), denied, "no `authentications`", caplog)
    await fails(client.authorization("alice", BOOKS), denied, "no `decisions`", caplog)
    await fails(exchange.client(name="other").attributes("x"), denied, "no entry", caplog)
    with pytest.raises(Fault, match="Denied"):
        await exchange.client("straw-man", "other").attributes("alice")


async def test_rights_alone_give_no_decisions(exchange):
    exchange.configure(release={WSP: Release(attributes=[RIGHTS], user_names=True)})
    ask = exchange.client().authorization
    assert (await ask("alice", FINANCE)).decision is Decision.PERMIT
    assert (await ask("alice", FINANCE, DELETE)).decision is Decision.INDETERMINATE
    assert (await ask("alice", BOOKS)).decision is Decision.INDETERMINATE


async def test_all_parts_of_a_subject_must_agree(exchange, caplog):
    ask = exchange.client("draft-12").attributes
    for subject, cause in [
        (replace(Who.of(ALICE_KEY).subject, name=NameID("bob")), "no one principal"),
        (NameID("alice", name_qualifier="x.test"), "domain 'x.test'"),
        (Who(assertion_ids=("_x",)), "no assertion '_x'"),
    ]:
        assert not (await ask(subject)).assertions
        assert cause in caplog.text
    earlier = (await ask("bob")).assertions[0].id
    assert (await ask(Who(assertion_ids=(earlier,)))).attributes == {"mail": ("b@x.test",)}


def vouching(exchange, name="bob", issuer="other", audience=WSP, **conditions):
    now = exchange.clock()
    valid = saml.Conditions.for_audience(audience, now=now, lifetime=timedelta(minutes=1))
    assertion = saml.Assertion(
        issuer=f"https://{issuer}.example.test",
        issued_at=now,
        subject=saml.Subject(NameID(name)),
        conditions=replace(valid, **conditions),
        statements=(saml.AttributeStatement((Attribute(RIGHTS, (FINANCE,)),)),),
    )
    return saml.issue(assertion, circle.key(issuer))


@pytest.mark.parametrize("dialect", ["2.0", "draft-12"])
async def test_evidence_brings_rights_for_as_long_as_it_lasts(exchange, dialect):
    exchange.configure(evidence_from=[OTHER])
    token = vouching(exchange)
    answer = await exchange.client(dialect).authorization("bob", BOOKS, evidence=[token])
    assert answer.decision is Decision.PERMIT
    assert answer.assertions[0].statements[0].evidence.ids == (token.element.get("ID"),)
    assert answer.until <= exchange.clock() + timedelta(minutes=1)


@pytest.mark.parametrize(
    ("trusted", "options", "cause"),
    [
        ([], {}, "not in `evidence_from`"),
        ([OTHER], {"name": "olga"}, "about someone else"),
        ([OTHER], {"audience": WSC}, "audience is"),
        ([OTHER], {"one_time_use": True}, "limits its uses"),
        ([WSC], {"issuer": "wsc"}, "may not issue"),
    ],
)
async def test_bad_evidence_refuses_the_query(exchange, caplog, trusted, options, cause):
    asked = []
    exchange.configure(evidence_from=trusted, decide=asked.append)
    call = exchange.client().authorization("bob", BOOKS, evidence=[vouching(exchange, **options)])
    await fails(call, QueryStatus.DENIED, cause, caplog)
    assert not asked


async def test_your_own_function_decides(exchange):
    asked = []

    async def decide(access):
        asked.append(access)
        return Ruling(Decision.PERMIT, exchange.clock() + timedelta(seconds=9))

    exchange.configure(decide=decide)
    answer = await exchange.client().authorization("bob", f"{WSP}/a/../%62")
    assert answer.decision is Decision.PERMIT
    assert answer.until <= exchange.clock() + timedelta(seconds=9)
    assert [(x.resource, x.name, x.requester) for x in asked] == [(f"{WSP}/b", "bob", WSP)]


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_decision_point_pulls_rights_without_naming_the_resource(exchange, dialect):
    decide = exchange.client(dialect).informing(POLICY)
    with exchange.tapped() as seen:
        for name, expected in (("alice", Decision.PERMIT), ("olga", Decision.DENY)):
            ruling = await decide(Access(resource=BOOKS, action=DELETE, name=name))
            assert ruling.decision is expected
    assert not any(BOOKS in "".join(each.itertext()) + str(each.attrib) for each in seen)
    if dialect == "straw-man":
        assert [texts(each, "Resource") for each in seen[:2]] == [[FINANCE, OPS], [FINANCE]]


async def test_a_ticket_as_the_subject(exchange, caplog):
    ticket = Ticket(account="alice", expires=exchange.clock() + timedelta(minutes=1))
    ask = exchange.client("straw-man").authorization
    for audience, expected in ((WSP, Decision.PERMIT), (WSC, Decision.DENY)):
        answer = await ask(
            Who(ticket=KEYS.seal(ticket, audience=audience)), BOOKS, respond=["Decision"]
        )
        assert (answer.decision, answer.assertions) == (expected, ())
    assert "another audience" in caplog.text


@pytest.mark.parametrize(
    ("dialect", "ask"),
    [
        ("2.0", lambda client: client.attributes("alice", completeness="All")),
        ("1.1", lambda client: client.attributes(Who(ticket="x"))),
        ("draft-12", lambda client: client.authorization("a", BOOKS, READ, Action("GET", GHPP))),
        ("straw-man", lambda client: client.authorization("alice", BOOKS, DELETE)),
        ("straw-man", lambda client: client.authentications("alice")),
    ],
)
async def test_what_a_dialect_cannot_say_is_not_sent_as_something_else(exchange, dialect, ask):
    with pytest.raises(ConfigError, match="use another dialect"):
        await ask(exchange.client(dialect))


@pytest.mark.parametrize(
    "target",
    [
        *("", "//evil.test", "javascript:alert(1)", "http://wsp.example.test/", f"{WSC}/"),
        *(f"{WSP}.evil.test/", f"{WSP}@evil.test/", f"{WSP}:444/", f"{WSP}/\r\nSet-Cookie:a=b"),
        "https://evil.test\\@wsp.example.test/",
    ],
)
async def test_no_ticket_goes_to_a_stranger(exchange, target):
    with pytest.raises(TargetRefused, match="no ticket may go"):
        await exchange.authority.ticket_url("alice", target)


async def test_a_ticket_url_keeps_the_rest_and_names_the_pseudonym(exchange):
    exchange.configure(release={WSP: replace(RELEASE[WSP], user_names=False)})
    url = await exchange.authority.ticket_url("alice", f'{BOOKS}?a=%26"&ticket=old#top')
    start, text = url.removesuffix("#top").split("&ticket=")
    assert start == f"{BOOKS}?a=%26%22"
    assert len(text) * 3 // 4 == 99
    ticket = KEYS.open(text, audience=WSP, now=exchange.clock())
    assert ticket.account == await exchange.directory.identifier("alice", WSP, create=False)
