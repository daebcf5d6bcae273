"""The scenarios of section 9 of the mechanisms specification, in ID-WSF 1.1 messages."""

import uuid

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.rig import fault_in
from tests.support.tokens import BEARER, VOUCHED, assertion, entity, held_by
from wsf import IDWSF_1_1, NULL_BEARER, NULL_NULL, NULL_SAML, NULL_SAMLV2, NULL_X509
from wsf.saml import (
    Attribute,
    AttributeStatement,
    ResourceAccess,
    SessionContext,
    Subject,
    extend_proxy_chain,
    issue,
)

SB1 = "urn:liberty:sb:2003-08"
RESOURCE = "https://wsp.example.test/profile/7"


def message(token=None, *, body=wire.BODY, sender=circle.WSC, extra="", **correlation):
    values = {"messageID": uuid.uuid4().urn, "timestamp": circle.now().isoformat()} | correlation
    attributes = " ".join(f'{name}="{value}"' for name, value in values.items() if value)
    headers = (
        f'<Correlation xmlns="{SB1}" id="C" S:mustUnderstand="1" {attributes}/>'
        f'<Provider xmlns="{SB1}" id="P" providerID="{sender}"/>{extra}'
    )
    absent = dict.fromkeys(["Framework", "Sender", "MessageID", "To", "Action", "created"])
    security = token.xml.decode() if token else ""
    return wire.message(body=body, extra=headers, security=security, **absent)


def signed(token=None, key=None, also=("C", "P"), leave_out=(), **options):
    """As in the specification, the signature names the assertion and does not cover it."""
    how = {"also": also, "leave_out": leave_out}
    if token:
        how["reference"] = f'<wsse:Reference URI="#{token.element.get("AssertionID")}"/>'
    return wire.sign(message(token, **options), key, **how)


def issued(claims):
    return issue(claims, circle.key("idp"), encrypt_for=circle.key("wsp").certificate)


def proxied(key=None, name=circle.WSC, **options):
    proxy = Subject(entity(name), (held_by(key),))
    access = ResourceAccess(RESOURCE, proxy=proxy, **options)
    return assertion(VOUCHED, version="1.1", statements=(access,))


@pytest.fixture
def service(rig):
    return rig(NULL_SAML, NULL_BEARER, NULL_X509, profile=IDWSF_1_1)


async def test_9_1_the_sender_is_the_invoker(service):
    statements = (ResourceAccess(RESOURCE),)
    claims = assertion(held_by(), name=entity(circle.WSC), version="1.1", statements=statements)
    request = await service.accepts(signed(issued(claims)))
    assert (request.sender, request.invoker) == (circle.WSC, circle.WSC)
    assert (request.identity.resource, request.mechanism) == (RESOURCE, NULL_SAML)


async def test_9_2_the_sender_is_a_proxy_that_cannot_read_the_name(service):
    token = issued(proxied())
    assert b"alice" not in token.xml
    assert RESOURCE.encode() not in token.xml
    request = await service.accepts(signed(token))
    assert (request.sender, request.invoker, request.identity.resource) == (
        circle.WSC,
        "alice",
        RESOURCE,
    )


async def test_a_proxy_that_does_not_hold_its_key_is_refused(service):
    token = issued(proxied(circle.key("other"), circle.OTHER))
    await service.refuses(signed(token), "FailedAuthentication", "key in its token")
    await service.refuses(message(token), "InappropriateCredentials", "no signature")


async def test_9_3_the_session_context_reaches_the_handler(service):
    times = {"authenticated_at": circle.now(), "issued_at": circle.now()}
    session = SessionContext(subject=Subject(tokens.ALICE), provider_id=circle.WSC, **times)
    seen = (await service.accepts(signed(issued(proxied(session=session))))).identity.session
    assert (seen.subject.name.value, seen.provider_id) == ("alice", circle.WSC)


async def test_9_4_a_bearer_assertion(service):
    attributes = AttributeStatement((Attribute("role", ("a", "b"), format="urn:test"),))
    claims = assertion(BEARER, version="1.1", statements=(ResourceAccess(RESOURCE), attributes))
    request = await service.accepts(message(issued(claims)))
    assert (request.sender, request.invoker, request.mechanism) == (None, "alice", NULL_BEARER)
    assert request.identity.attributes == {"role": ("a", "b")}


async def test_the_proxy_chain_reaches_the_handler_in_both_versions(service, rig):
    first = extend_proxy_chain(
        proxied(name="urn:second"), proxied(name="urn:first"), now=circle.now()
    )
    last = extend_proxy_chain(proxied(), first, now=circle.now())
    request = await service.accepts(signed(issued(last)))
    assert request.identity.proxy_chain == ("urn:first", "urn:second")

    last = extend_proxy_chain(assertion(held_by()), first, now=circle.now())
    request = await rig(NULL_SAMLV2).accepts(tokens.signed_with(issued(last)))
    assert request.identity.proxy_chain == ("urn:first", "urn:second")


async def permit(request):
    return request.invoker == "alice"


@pytest.mark.parametrize("hook", [permit, lambda request: request.invoker == "alice" or "truthy"])
async def test_an_action_has_its_own_authorization_hook(rig, hook):
    service = rig(NULL_BEARER)
    service.service.action("urn:test:Guarded", authorize=hook)(service._echo)

    def call(name):
        return tokens.carrying(tokens.token(BEARER, name=entity(name)), Action="urn:test:Guarded")

    await service.accepts(call("alice"))
    await service.refuses(call("bob"), "FailedAuthentication", "authorization hook")


async def test_the_reply_is_correlated_and_signed_by_plain_ids(service):
    reply = etree.fromstring((await service.send(signed(messageID="urn:m"))).data)
    correlation = wire.find(reply, "Correlation")
    assert correlation.get("refToMessageID") == "urn:m"
    assert wire.find(reply, "Provider").get("providerID") == circle.WSP
    assert f"#{correlation.get('id')}" in reply.xpath("//@URI")
    assert not reply.xpath("//wsa:*", namespaces=wire.NS)


@pytest.mark.parametrize(
    ("build", "status", "cause"),
    [
        (lambda: signed(timestamp="2001-01-01T00:00:00Z"), "StaleMsg", "ago"),
        (lambda: signed(timestamp=None), "IDStarMsgNotUnderstood", "no timestamp"),
        (lambda: signed(sender=circle.OTHER), "ProviderIDNotValid", circle.OTHER),
        (lambda: signed(sender=""), "ProviderIDNotValid", "no providerID"),
        (lambda: signed(body="<other/>"), "IDStarMsgNotUnderstood", "no one operation"),
    ],
)
async def test_a_status_is_a_qname(service, build, status, cause):
    [detail] = fault_in(await service.refuses(build(), status, cause)).detail
    prefix, name = detail.get("code").split(":")
    assert (detail.tag, detail.nsmap[prefix], name) == (f"{{{SB1}}}Status", SB1, status)


async def test_correlation_is_required_signed_and_unique(service, rig):
    await rig(NULL_NULL, profile=IDWSF_1_1).refuses(
        wire.message(), "IDStarMsgNotUnderstood", "no Corr"
    )
    await service.refuses(signed(also=["P"]), "InvalidSecurity", "Correlation")
    await service.accepts(signed(messageID="urn:m"))
    await service.refuses(signed(messageID="urn:m"), "DuplicateMsg", "before")


async def test_soapaction_routes_only_what_it_cannot_misroute(service, rig):
    await rig(NULL_NULL, profile=IDWSF_1_1).accepts(message(body="<other/>"), action=wire.ACTION)
    service.service.action("urn:test:Delete")(service._echo)
    await service.refuses(
        signed(), "InvalidSecurity", "only by SOAPAction", action="urn:test:Delete"
    )


async def test_a_bearer_token_beside_a_signature_names_a_sender_only_inside_tls(service):
    def with_added_token():
        root = signed()
        wire.find(root, "Security").append(etree.fromstring(tokens.token(BEARER).xml))
        return root

    assert (await service.accepts(with_added_token())).sender == circle.WSC
    seen = await service.accepts(with_added_token(), tls=False)
    assert (seen.sender, seen.invoker) == (None, "alice")


async def test_a_signed_body_cannot_pose_as_its_own_child(service):
    root = signed()
    etree.SubElement(root, root[1].tag).append(root[1])
    await service.refuses(root, "InvalidSecurity", "does not cover the Body")


async def test_signing_the_bodys_child_will_do_only_when_nothing_can_swap_with_it(service, rig):
    child = '<t:Echo xmlns:t="urn:test" wsu:Id="child"/>'
    await service.accepts(signed(body=child, leave_out=["Body"]))
    for options in ({"body": child + "<added/>"}, {"body": child, "extra": '<S:x wsu:Id="x"/>'}):
        await service.refuses(signed(leave_out=["Body"], **options), "InvalidSecurity", "the Body")
    in_2_0 = wire.sign(wire.message(body=child), leave_out=["Body"])
    await rig(NULL_X509).refuses(in_2_0, "InvalidSecurity", "does not cover the Body")
