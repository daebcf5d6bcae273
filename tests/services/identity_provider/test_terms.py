"""What a sign-on or mapping request asks for is honoured or refused, and is bounded."""

from datetime import timedelta

import pytest

import wsf
from tests.services.identity_provider.test_privacy import bootstrap_in
from tests.services.mapping.test_mapping import name_token, raw
from tests.services.sso.test_sso import CONSUMER, CREATE, ISSUER, SITE, E, ask, authn_request, codes
from tests.services.sso.test_sso import conditions as asking
from tests.support import circle, wire
from tests.support.idp import World
from tests.support.schemas import assert_valid
from wsf import Endpoint, Fault, Token
from wsf.saml import read_assertion
from wsf.xml.names import DS, SEC
from wsf.xml.times import format_time
from wsf_services.authn.contexts import PASSWORD_OVER_TLS, RequestedContext
from wsf_services.echo import ECHO_ACTION
from wsf_services.mapping import MappingInput, TokenForm
from wsf_services.mapping.sources import Sources

UNSUPPORTED = "Requester/RequestUnsupported"
PAST = 'NotOnOrAfter="2001-01-01T00:00:00Z"'
FUTURE = 'NotBefore="2999-01-01T00:00:00Z"'
FOR_OTHER = (
    f"<s:AudienceRestriction><s:Audience>{circle.OTHER}</s:Audience></s:AudienceRestriction>"
)


def confirming(attributes="", content="", method="bearer", name="", times=1):
    data = f"<s:SubjectConfirmationData {attributes}>{content}</s:SubjectConfirmationData>"
    method = f'Method="urn:oasis:names:tc:SAML:2.0:cm:{method}"'
    one = f"<s:SubjectConfirmation {method}>{name}{data}</s:SubjectConfirmation>"
    return f"<s:Subject>{one * times}</s:Subject>{CREATE}{asking()}"


def scoping(provider_id):
    return f'<p:Scoping><p:IDPList><p:IDPEntry ProviderID="{provider_id}"/></p:IDPList></p:Scoping>'


def after(world, **amount):
    return format_time(world.clock() + timedelta(**amount))


async def granted(world, content):
    response = (await ask(world, authn_request(world, content))).body
    assert_valid(response)
    [element] = response.findall("{*}Assertion")
    return element


@pytest.mark.parametrize(
    ("method", "urn"), [("bearer", wsf.TLS_BEARER), ("holder-of-key", wsf.TLS_SAMLV2)]
)
async def test_a_requested_recipient_and_time_bind_the_token(world, caplog, method, urn):
    async def call(element):
        token = Token.from_element(element)
        endpoint = Endpoint(wire.ADDRESS, urn, provider_id=circle.WSP, token=token)
        await world.client.call(endpoint, ECHO_ACTION, E.Echo())

    window = f'NotBefore="{after(world, minutes=2)}" NotOnOrAfter="{after(world, minutes=3)}"'
    here, there = [
        await granted(world, confirming(f'Recipient="{each}" {window}', method=method, times=2))
        for each in (wire.ADDRESS, f"{circle.WSP}/only")
    ]
    assert len(here.findall("{*}Subject/{*}SubjectConfirmation")) == 1
    for minutes, element, cause in [
        (0, here, "is not valid yet"),
        (2, there, "is for the recipient"),
        (0, here, None),
        (1, here, "has expired"),
    ]:
        world.clock.advance(minutes=minutes)
        if cause is None:
            await call(element)
            continue
        with pytest.raises(Fault, match="InvalidSecurityToken"):
            await call(element)
        assert cause in caplog.text


async def test_the_bootstrap_is_held_to_the_requested_conditions(world):
    until = after(world, minutes=2)
    element = await granted(world, CREATE + asking(attributes=f'NotOnOrAfter="{until}"'))
    assert format_time(bootstrap_in(element).not_on_or_after) == until
    for wanted in (
        asking(extra='<s:ProxyRestriction Count="0"/>'),
        asking(attributes=f'NotBefore="{after(world, minutes=9)}"'),
    ):
        assert read_assertion(await granted(world, CREATE + wanted)).attributes == ()


async def test_an_audience_must_be_in_every_restriction(world):
    wanted = asking(circle.WSP, circle.OTHER, circle.OTHER, extra=FOR_OTHER)
    element = await granted(world, CREATE + wanted + scoping(circle.IDP))
    assert read_assertion(element).conditions.audience_restrictions == ((circle.OTHER,),)


KEY_NAME = f'<KeyInfo xmlns="{DS.uri}"><KeyName>k</KeyName></KeyInfo>'
REFUSALS = {
    "by 'Address'": (confirming('Address="192.0.2.1"'), UNSUPPORTED),
    "by 'x'": (confirming(content="<x/>"), UNSUPPORTED),
    "another request": (confirming('InResponseTo="_other"'), UNSUPPORTED),
    "presenter's name": (confirming(name=f"<s:NameID>{circle.OTHER}</s:NameID>"), UNSUPPORTED),
    "not given in full": (confirming(content=KEY_NAME, method="holder-of-key"), UNSUPPORTED),
    "no time to present": (confirming(PAST), UNSUPPORTED),
    "leave no time to": (confirming(FUTURE), UNSUPPORTED),
    "no time in which": (CREATE + asking(attributes=PAST), UNSUPPORTED),
    "in every Audience": (CREATE + asking(extra=FOR_OTHER), UNSUPPORTED),
    "IDPList": (CREATE + asking() + scoping("urn:x"), "Responder/NoSupportedIDP"),
    "over 8 audiences": (asking(*(f"urn:{n}" for n in range(9))), "Requester/RequestDenied"),
    "over 16 SubjectConfirmation": (confirming(times=17), "Requester"),
    "over 1000 elements": (f"<p:Extensions>{'<x/>' * 1000}</p:Extensions>", "Requester"),
    "over 65536 bytes": (confirming(f'Recipient="urn:{"x" * 65536}"'), "Requester"),
}


@pytest.mark.parametrize("cause", REFUSALS)
async def test_what_cannot_be_honoured_is_refused(world, caplog, cause):
    content, status = REFUSALS[cause]
    reply = await ask(world, authn_request(world, content))
    assert (codes(reply), reply.body.find("{*}Assertion")) == (status, None)
    assert cause in caplog.text


@pytest.mark.parametrize(
    ("signs", "content", "status", "cause"),
    [
        (False, asking(), "Success", ""),
        (True, "", "Requester/RequestDenied", "signs its requests"),
        (False, asking(circle.WSP, circle.OTHER), UNSUPPORTED, "no audience but the site"),
    ],
)
async def test_a_site_is_held_to_its_metadata_and_its_own_audience(
    directory, caplog, signs, content, status, cause
):
    site = circle.partner("wsp", addresses=CONSUMER, signs_authn_requests=signs)
    world = await World.build(directory, partners=[site, *map(circle.partner, ("wsc", "other"))])
    reply = await ask(world, authn_request(world, **SITE | {"content": ISSUER + CREATE + content}))
    assert (codes(reply), reply.body.find("{*}Assertion") is None) == (status, bool(cause))
    assert cause in caplog.text


def mapping_input(token, request_id="a", extra=None, **policy):
    given = MappingInput(token, circle.WSP).to_element(request_id, None)
    given[0].attrib.update(policy)
    given[0].extend([] if extra is None else [extra])
    return given


async def test_a_token_policy_is_honoured_or_refused(world, caplog):
    name, until = await name_token(world), after(world, minutes=2)
    body = await raw(world, mapping_input(name, validUntil=until))
    assert body.xpath(".//@NotOnOrAfter") == [until]
    for given, code, cause in [
        (mapping_input(name, validUntil=after(world, minutes=-1)), "BadInput", "has passed"),
        (mapping_input(name, extra=SEC.element("Other")), "BadInput", "is not supported"),
        (mapping_input(name, wantDSEPR="true"), "Denied", "wantDSEPR"),
        (mapping_input(name, wantDSEPR="1", type=TokenForm.IDENTIFIER), "Denied", "wantDSEPR"),
        (mapping_input(Token(b"<a>%b</a>" % (b"x" * 65536))), "BadInput", "over 65536 bytes"),
    ]:
        caplog.clear()
        body = await raw(world, given)
        assert (body.xpath(".//@code"), len(body)) == (["Failed", code], 1)
        assert cause in caplog.text


async def test_a_mapping_request_is_bounded_and_a_repeated_token_is_read_once(world, monkeypatch):
    with pytest.raises(Fault, match="over 10000 elements"):
        await raw(world, mapping_input(Token(b"<a>%b</a>" % (b"<b/>" * 10_000))))
    name, read, calls = await name_token(world), Sources._read, []
    monkeypatch.setattr(Sources, "_read", lambda *given: calls.append(given) or read(*given))
    body = await raw(world, *(mapping_input(name, f"r{n}") for n in range(3)))
    assert (body.xpath("*/@reqRef"), len(calls)) == (["r0", "r1", "r2"], 1)


async def test_a_reference_finds_a_token_elsewhere_and_is_held_to_the_same_size(world, caplog):
    async def status(token):
        holder = mapping_input(token, "a")
        holder[1].set("id", "there")
        referring = mapping_input(token, "b")
        referring.replace(referring[1], SEC.element("Token", ref="#there"))
        return (await raw(world, holder, referring)).xpath("*/@code")

    assert await status(await name_token(world)) == ["OK"]
    assert await status(Token(b"<a>%b</a>" % (b"<b/>" * 2000))) == ["Failed"]
    assert caplog.text.count("over 2000 elements") == 2


async def test_a_mapping_request_has_a_greatest_size(world):
    with pytest.raises(Fault, match="over 1048576 bytes"):
        await raw(world, mapping_input(Token(b"<a>%b</a>" % (b"x" * 1024 * 1024))))


async def test_only_so_many_context_classes_may_be_requested(world):
    def context(count):
        return RequestedContext((PASSWORD_OVER_TLS, *map(str, range(count - 1))))

    assert (await world.sasl("PLAIN", context=context(64))).response.mechanism == "PLAIN"
    with pytest.raises(Fault, match="over 64 AuthnContextClassRef"):
        await world.sasl("PLAIN", context=context(65))


@pytest.mark.parametrize(("count", "code"), [(32, "OK"), (33, "Failed")])
async def test_a_mapping_request_has_up_to_32_inputs(world, count, code):
    name = await name_token(world)
    body = await raw(world, *(mapping_input(name, f"r{n}") for n in range(count)))
    assert body.xpath("*/@code") == [code]
