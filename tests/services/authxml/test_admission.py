"""What a receiver refuses, each for its own cause and before anything is looked up."""

from datetime import timedelta

import pytest

from tests.services.authxml.federation import DOMAIN, PRINCIPAL, SHOP, WIKI, envelope, signed, texts
from tests.support import circle
from wsf import Partner, StoreError
from wsf_services.authxml import Unacceptable
from wsf_services.authxml.signatures import sign_enveloping

SESSION = f'<session id="s1">{PRINCIPAL}</session>'
NOTE = '<extension type="t"/>'


@pytest.fixture
def refused(federation, caplog):
    async def check(data, cause, status=403, **options):
        federation.looked_up.clear()
        response = await federation.post(data, **options)
        assert response.status == status, response.data
        reference = response.data.partition(b"(reference ")[2][:12].decode()
        [line] = [x.message for x in caplog.records if f"(reference {reference})" in x.message]
        assert cause in line
        assert status != 403 or cause.encode() not in response.data
        assert b"SignatureValue" not in response.data
        assert not federation.looked_up
        assert not federation.decided
        return response.data

    return check


def trusting(federation, **options):
    partners = circle.partner("wsc", **options), circle.partner("wsp")
    federation.new_domain(circle.provider("idp", *partners, clock=federation.clock))


async def test_a_response_is_signed_if_the_request_was(federation):
    plain = await federation.post(federation.message())
    assert (texts(plain.data, "success-code"), texts(plain.data, "Signature")) == (["true"], [])
    response = await federation.post(await signed(federation.message()), key=None)
    assert texts(response.data, "success-code") == ["true"]
    assert response.data.startswith(b"<ds:Signature")


async def test_a_sender_must_be_the_origin(federation, refused):
    message = federation.message()
    await refused(message, "no signature and no TLS client certificate", key=None)
    await refused(message, "is not a TLS key of", key="wsp")
    await refused(await signed(message, "wsp"), "not made by a key of", key=None)
    other = federation.message(origin="other.example.test")
    await refused(other, "no agreement with", key="other")
    assert texts((await federation.post(message)).data, "success-code") == ["true"]


async def test_one_good_proof_does_not_excuse_a_bad_one(federation, refused):
    await refused(await signed(federation.message(), "wsp"), "not made by a key of")
    await refused(await signed(federation.message()), "is not a TLS key of", key="wsp")
    changed = (await signed(federation.message())).replace(b"alice", b"carol")
    await refused(changed, "changed after signing")


async def test_a_partner_needs_the_right_to_send(federation, refused):
    trusting(federation, may_send=False)
    await refused(federation.message(), "may not send")


async def test_an_expired_key_is_refused(federation, refused):
    trusting(federation, certs=circle.expired_key().certificate)
    data = await sign_enveloping(federation.message(), circle.expired_key(), "sha256")
    await refused(data, "expired", key=None)


async def test_a_key_may_be_bound_by_ca_and_subject(federation, refused):
    partner = Partner(circle.WSC, ca=circle.ca().certificate, subject="CN=wsc")
    federation.new_domain(circle.provider("idp", partner, circle.partner("wsp")))
    await refused(await signed(federation.message(), "other"), "not made by a key of", key=None)
    response = await federation.post(await signed(federation.message()), key=None)
    assert texts(response.data, "success-code") == ["true"]


async def test_sha1_is_opt_in(federation, refused):
    data = await signed(federation.message(), digest="sha1")
    await refused(data, "signed with SHA-1")
    trusting(federation, allow="sha1")
    assert texts((await federation.post(data)).data, "success-code") == ["true"]


async def test_only_the_signed_message_is_read(federation, refused):
    genuine, other = await signed(federation.message()), federation.message()
    start = genuine.index(b"<ds:Object")
    holder = genuine[start:].removesuffix(b"</ds:Signature>")
    second = b"<ds:Object>" + other + b"</ds:Object>"
    await refused(genuine.replace(holder, second + holder), "more than one Object", 400)
    await refused(genuine.replace(b"</ds:Object>", other + b"</ds:Object>"), "more than one", 400)
    moved = genuine.replace(holder, second).replace(b"</ds:KeyInfo>", holder + b"</ds:KeyInfo>")
    await refused(moved, "which is not the message")
    await refused(genuine.replace(b"</ds:KeyInfo>", holder + b"</ds:KeyInfo>"), "more than one el")
    reference = genuine[genuine.index(b"<ds:Reference") : genuine.index(b"</ds:SignedInfo>")]
    await refused(genuine.replace(reference, reference * 2), "more than one Reference")
    await refused(envelope(genuine + other), "Body has more than one", 500)


async def test_destination_and_time_are_checked(federation, refused):
    await refused(federation.message(destination=WIKI), "the destination is")
    for seconds in (-301, 61):
        time = federation.clock() + timedelta(seconds=seconds)
        await refused(federation.message(time=time.isoformat()), "check both clocks")
    await refused(federation.message(time="0001-01-01T00:00:00Z"), "check both clocks")


@pytest.mark.parametrize("name", ["id", "time", "origin", "destination"])
async def test_a_heading_must_be_whole(federation, refused, name):
    await refused(federation.message(**{name: None}), f"no {name} attribute", 400)


async def test_a_replay_is_refused_by_every_worker_for_as_long_as_it_is_fresh(federation, refused):
    early = federation.clock() + timedelta(seconds=60)
    message = federation.message(id="1", time=early.isoformat())
    assert (await federation.post(await signed(message), key=None)).status == 200
    federation.new_domain()
    federation.clock.advance(seconds=360)
    await refused(envelope(message), "was received before", 500)
    assert (await federation.post(federation.message(id="1", origin=WIKI), key="wsp")).status == 200


async def test_a_store_that_fails_refuses(federation, refused, monkeypatch):
    async def fail(*_):
        raise StoreError("it is full")

    monkeypatch.setattr(federation.idp.store, "add", fail)
    await refused(federation.message(), "it is full", 500)


async def test_what_is_not_a_request_is_refused(federation, refused):
    await refused(b"<a", "not well-formed", 400)
    await refused(b"<!DOCTYPE a><a/>", "has a DTD", 400)
    await refused(b"<a/>", "not an AuthXML message", 400)
    await refused(federation.message(content="<?a?>"), "processing instruction", 400)
    await refused(federation.message("access-response"), "answers no request", 400)
    await refused(federation.message(), "media type", 415, content_type="application/json")


async def test_soap_gets_soap_faults(federation, refused):
    message = federation.message()
    fault = await refused(envelope(message), "no signature", 500, key=None)
    assert texts(fault, "faultcode") == ["wsse:FailedAuthentication"]
    fault = await refused(envelope(message, "1.2"), "no signature", 400, key=None)
    assert texts(fault, "Value") == ["S:Sender", "wsse:FailedAuthentication"]
    header = '<e:Header><h xmlns="urn:x" e:mustUnderstand="1"/></e:Header>'
    await refused(envelope(message, header=header), "MustUnderstand", 500)
    await refused(b'<Envelope xmlns="urn:x"/>', "VersionMismatch", 500)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"version": "0.4"}, "the version is"),
        ({"version": None}, "no version attribute"),
        ({"content": ""}, "has no principal"),
        ({"content": PRINCIPAL.replace(DOMAIN, WIKI)}, "no such principal"),
        ({"name": "session-request", "content": SESSION}, "no such session"),
        ({"name": "access-request", "content": f"{SESSION}<realm>x</realm>"}, "takes no access"),
    ],
)
async def test_a_partners_mistake_gets_false(federation, refused, parts, cause):
    response = await refused(federation.message(id="9", **parts), cause, 200)
    assert (texts(response, "request-id"), texts(response, "success-code")) == (["9"], ["false"])


@pytest.mark.parametrize("importance", ["", ' importance="required"'])
@pytest.mark.parametrize("place", range(6))
async def test_a_required_extension_stops_a_message_wherever_it_is(
    federation, refused, place, importance
):
    shape = (
        f'<session id="s1">{PRINCIPAL[:-2]}><profile>{{}}</profile>{{}}</principal>{{}}</session>'
        f'<realm>{SHOP}</realm><mapped-principal id="a" domain="b"><profile>{{}}</profile>{{}}'
        "</mapped-principal>{}"
    )
    parts = [f'<extension type="t"{importance}/>' if x == place else "" for x in range(6)]
    message = federation.from_domain("access-request", shape.format(*parts))
    response = await refused(message, "required extension 't'", 200, to=SHOP, key="idp")
    assert texts(response, "success-code") == ["false"]


async def test_a_required_extension_stops_a_notification(federation, refused):
    session = await federation.domain.start_session("alice")
    known = await federation.domain.session_for(session.id, SHOP)
    content = f'<session id="{known.id}">{PRINCIPAL}<status>logout</status></session>'
    message = federation.message("session-notification", f'{content}<extension type="t"/>')
    await refused(message, "required extension", 400)
    assert await federation.domain.session(session.id)


@pytest.mark.parametrize("importance", ["optional", "informational"])
async def test_other_extensions_are_passed_over(federation, importance):
    extension = f'<extension type="t" importance="{importance}"><extension type="u"/></extension>'
    response = await federation.post(federation.message(content=PRINCIPAL + extension))
    assert texts(response.data, "success-code") == ["true"]


async def test_a_handler_understands_an_extension_and_may_refuse(federation, refused):
    async def handle(extension, message):
        if extension.text != "paid":
            raise Unacceptable(f"{message.heading.origin} has not paid")

    federation.new_domain(extensions={"t": handle})
    content = PRINCIPAL + '<extension type="t">paid</extension>'
    response = await federation.post(federation.message(content=content))
    assert texts(response.data, "success-code") == ["true"]
    unpaid = federation.message(content=content.replace("paid", "due"))
    await refused(unpaid, f"{SHOP} has not paid", 200)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{SESSION.replace(DOMAIN, WIKI)}<realm>{SHOP}</realm>", "cannot speak for"),
        (f"{SESSION}<realm>{WIKI}</realm>", "the realm is"),
        (f'{SESSION}<realm>{SHOP}</realm><mapped-principal id="a" domain="b"/>', "may_map"),
        (SESSION.replace("</", "<status>timeout</status></") + f"<realm>{SHOP}</realm>", "ended"),
    ],
)
async def test_a_realm_checks_a_push_before_it_decides(federation, refused, content, cause):
    message = federation.from_domain("access-request", content)
    response = await refused(message, cause, 200, to=SHOP, key="idp")
    assert (texts(response, "success-code"), texts(response, "access-token")) == (["false"], [])


async def test_a_domain_cannot_end_the_sessions_of_another(federation, refused):
    content = SESSION.replace(DOMAIN, WIKI).replace("</", "<status>logout</status></")
    message = federation.from_domain("session-notification", content)
    await refused(message, "cannot speak for", 400, to=SHOP, key="idp")


async def test_decisions_are_audited(federation, caplog):
    await federation.post(federation.message(id="1"))
    await federation.post(federation.message(id="2", content=""))
    found = [x.wsf for x in caplog.records if x.name == "wsf.audit"]
    assert [(x["decision"], x["message_id"], x["sender"]) for x in found] == [
        ("accepted", "1", circle.WSC),
        ("refused", "2", circle.WSC),
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("access-request", f"{SESSION.replace(DOMAIN, WIKI)}<realm>{SHOP}</realm>"),
        ("access-request", f'{SESSION}<realm>{SHOP}</realm><mapped-principal id="a" domain="b"/>'),
        ("session-notification", SESSION.replace(DOMAIN, WIKI)),
    ],
)
async def test_a_realms_handler_sees_no_claim_that_is_refused(federation, name, content):
    federation.new_realm(extensions={"t": federation.handle})
    await federation.post(federation.from_domain(name, content + NOTE), to=SHOP, key="idp")
    assert not federation.handled
    good = SESSION + f"<realm>{SHOP}</realm>" * (name == "access-request") + NOTE
    await federation.post(federation.from_domain(name, good), to=SHOP, key="idp")
    assert [each.name for each in federation.handled] == [name]


@pytest.mark.parametrize("name", ["session-request", "session-notification"])
async def test_a_domains_handler_sees_no_session_that_is_made_up(federation, name):
    domain = federation.new_domain(extensions={"t": federation.handle})
    await federation.post(federation.message(name, SESSION + NOTE))
    assert not federation.handled
    known = await domain.session_for((await domain.start_session("alice")).id, SHOP)
    await federation.post(federation.message(name, SESSION.replace("s1", known.id) + NOTE))
    assert [each.session.id for each in federation.handled] == [known.id]


async def test_namespaces_cannot_multiply_an_extension(federation, refused):
    declared = " ".join(f'xmlns:n{x}="urn:{"x" * 200}"' for x in range(100))
    extension = f'<extension type="t" importance="optional" {declared}>{"<a/>" * 500}</extension>'
    await refused(federation.message(content=PRINCIPAL + extension), "namespace declarations", 200)
