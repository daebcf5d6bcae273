from datetime import UTC, datetime, timedelta

import anyio
import pytest
from lxml import etree

import wsf
from tests.support import circle, tokens, wire
from tests.support.peers import shared_file
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import (
    NULL_X509,
    TLS_BEARER,
    TLS_NULL,
    TLS_X509,
    ConfigError,
    Endpoint,
    EndpointReference,
    Fault,
    FaultCode,
    LibertyFault,
    ReplyRefused,
    Response,
    SecurityContext,
)
from wsf.headers import (
    ApplicationEPR,
    Consent,
    CredentialsContext,
    EndpointUpdate,
    ProcessingContext,
    RedirectRequest,
    Timeout,
    Understands,
    UsageDirective,
    UserInteraction,
)
from wsf.xml.writing import detached
from wsf_bindings import InProcess

NEW = "https://wsp.example.test/new"
REFERENCE = EndpointReference(NEW, provider_id=circle.WSP, service_type="urn:test")
VALUES = [
    ProcessingContext(ProcessingContext.SIMULATE),
    Consent("urn:consent", datetime(2030, 1, 1, tzinfo=UTC), mandatory=True),
    ApplicationEPR(REFERENCE, mandatory=True),
    UserInteraction(
        services=(REFERENCE,), language="da", redirect=True, max_interact_seconds=0, mandatory=True
    ),
]


@pytest.mark.parametrize("value", [*VALUES, UsageDirective("#Body", (E.Policy("a"),))])
async def test_a_mandatory_header_is_refused_unless_the_application_handles_it(rig, value):
    service = rig(NULL_X509)
    with pytest.raises(Fault) as raised:
        await service.client().call(service.endpoint(), wire.ACTION, E.Echo(), headers=[value])
    service.check_fault(raised.value, "MustUnderstand", type(value).__name__)
    assert not service.requests


@pytest.mark.parametrize("version", ["1.1", "1.2"])
async def test_handled_headers_reach_the_application_as_values(rig, version):
    directives = [UsageDirective("#Body", (E.Policy(text),)) for text in "ab"]
    service = rig(NULL_X509, processors=[Understands(UsageDirective, *map(type, VALUES))])
    endpoint = service.endpoint(soap_version=version)
    await service.client().call(endpoint, wire.ACTION, E.Echo(), headers=[*VALUES, *directives])
    [request] = service.requests
    assert [request.header(type(each)) for each in VALUES] == VALUES
    assert [each.policies[0].text for each in UsageDirective.all_in(request.headers)] == ["a", "b"]


async def test_an_optional_header_needs_no_declaration(rig):
    request = await rig(NULL_X509).accepts(
        wire.signed(extra='<sb:Consent wsu:Id="c" uri="urn:c"/>')
    )
    assert request.header(Consent) == Consent("urn:c")


@pytest.mark.parametrize(
    ("header", "code", "cause"),
    [
        ("<sb:ProcessingContext>urn:x</sb:ProcessingContext>", "ProcCtxURINotUnderstood", "urn:x"),
        ("<sb:Consent/>", "Client", "no uri"),
        ('<sb:Timeout maxProcessingTime="-1"/>', "Client", "whole number"),
        ('<sb:Timeout maxProcessingTime="0"/>', "ProcessingTimeout", "in 0 s"),
        ("<sb:TargetIdentity/>", "TargetIdentityNotValid", "has no"),
    ],
)
async def test_a_bad_header_is_refused(rig, header, code, cause):
    service = rig(TLS_NULL, processors=[Understands(ProcessingContext, Consent)])
    await service.refuses(wire.message(extra=header), code, cause)


async def test_timeout_cancels_the_handler(rig):
    service, cancelled = rig(NULL_X509), []

    @service.service.action("urn:test:Hang")
    async def hang(request):
        try:
            await anyio.sleep_forever()
        finally:
            cancelled.append(True)

    with pytest.raises(LibertyFault) as raised:
        await service.client().call(service.endpoint(), "urn:test:Hang", headers=[Timeout(1)])
    assert (raised.value.status, raised.value.code) == ("ProcessingTimeout", FaultCode.SERVER)
    assert cancelled


async def test_target_identity_is_verified(rig):
    service, bob = rig(NULL_X509), tokens.entity("bob")
    endpoint = service.endpoint(target_identity=tokens.token(name=bob))
    await service.client().call(endpoint, wire.ACTION, E.Echo())
    [request] = service.requests
    assert (request.target_identity.invoker, request.invoker) == ("bob", circle.WSC)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (lambda: {"signer": "wsc"}, "not a signing key"),
        (
            lambda: {"conditions": tokens.conditions(audience_restrictions=(("urn:x",),))},
            "audience",
        ),
    ],
)
async def test_a_bad_target_identity_is_refused(rig, changes, cause):
    header = f"<sb:TargetIdentity>{tokens.token(**changes()).xml.decode()}</sb:TargetIdentity>"
    await rig(TLS_NULL).refuses(wire.message(extra=header), "TargetIdentityNotValid", cause)


async def test_an_unsigned_target_identity_is_refused_whatever_is_allowed(rig):
    header = f"<sb:TargetIdentity>{tokens.token().xml.decode()}</sb:TargetIdentity>"
    service = rig(NULL_X509, allow="unsigned-headers")
    await service.refuses(wire.signed(extra=header), "TargetIdentityNotValid", "does not cover")


@pytest.fixture
def moving(rig):
    """Calls an old service that answers with `answer`. Returns the new service and the call."""

    def build(answer, *, urn=TLS_X509, addresses=NEW, address=wire.ADDRESS, token=None, **options):
        old, new, network = rig(urn), rig(urn, TLS_BEARER, wsf.TLS_SAMLV2), InProcess()

        async def handler(request):
            if isinstance(answer, Fault):
                raise answer
            return Response(E.Old(), headers=[answer])

        old.service.action("urn:test:Do")(handler)
        new.service.action("urn:test:Do")(new._echo)
        network.mount(address, old.service, old.provider)
        network.mount(NEW, new.service, new.provider)
        partner = circle.partner("wsp", addresses=addresses)
        client = network.client(circle.provider("wsc", partner, **options))
        return new, lambda: client.call(old.endpoint(address, token=token), "urn:test:Do", E.Echo())

    return build


async def test_an_update_in_a_reply_moves_later_calls(moving):
    reference = EndpointReference(NEW, reference_parameters=(E.Shard("7"),))
    new, call = moving(EndpointUpdate(reference, partial=True))
    assert (await call()).header(EndpointUpdate).partial
    await call()
    assert [each.reference_parameters[0].text for each in new.requests] == ["7"]


async def test_an_update_in_a_fault_moves_this_call_and_can_bring_a_token(moving):
    context = SecurityContext((TLS_BEARER, wsf.TLS_SAMLV2), tokens.token(tokens.held_by()))
    new, call = moving(EndpointUpdate(EndpointReference(NEW, contexts=(context,))).fault())
    await call()
    assert [(each.mechanism, each.invoker) for each in new.requests] == [(wsf.TLS_SAMLV2, "alice")]


@pytest.mark.parametrize(
    ("reference", "options", "cause"),
    [
        (REFERENCE, {"addresses": ()}, "not in the partner's `addresses`"),
        (REFERENCE, {"urn": wsf.NULL_NULL, "address": "http://a.test/"}, "neither signed nor"),
        (EndpointReference(NEW, provider_id=circle.OTHER), {}, "another provider"),
        (EndpointReference(NEW, contexts=(SecurityContext((TLS_NULL,)),)), {}, "weaker"),
    ],
)
async def test_an_update_that_may_not_be_followed_is_not(moving, caplog, reference, options, cause):
    new, call = moving(EndpointUpdate(reference).fault(), **options)
    with pytest.raises(LibertyFault, match="EndpointUpdated"):
        await call()
    assert cause in caplog.text
    assert not new.requests


async def test_updates_that_go_round_in_a_circle_end(moving):
    _, call = moving(EndpointUpdate(EndpointReference(wire.ADDRESS)).fault())
    with pytest.raises(LibertyFault, match="EndpointUpdated"):
        await call()


async def test_a_redirect_reaches_the_caller_only_if_it_is_registered(moving):
    redirect = RedirectRequest(f"{NEW}?ticket=1")
    with pytest.raises(Fault) as raised:
        await moving(redirect.fault())[1]()
    assert raised.value.header(RedirectRequest) == redirect
    for answer in (redirect.fault(), redirect):
        with pytest.raises(ReplyRefused, match="redirects to"):
            await moving(answer, addresses=())[1]()


async def test_credentials_context_says_what_to_present(rig):
    service = rig(TLS_X509, wsf.NULL_BEARER)
    with pytest.raises(LibertyFault) as raised:
        await service.client().call(service.endpoint(mechanism=TLS_NULL), wire.ACTION, E.Echo())
    assert raised.value.header(CredentialsContext).mechanisms == (TLS_X509, wsf.NULL_BEARER)

    fallbacks = [service.endpoint(mechanism=urn) for urn in (wsf.CLIENT_TLS_NULL, TLS_X509)]
    endpoint = service.endpoint(mechanism=TLS_NULL, fallbacks=fallbacks)
    await service.client().call(endpoint, wire.ACTION, E.Echo())
    assert [each.mechanism for each in service.requests] == [TLS_X509]


async def test_a_credentials_context_that_anyone_could_have_sent_is_not_obeyed(rig):
    service, network, url = rig(NULL_X509), InProcess(), "http://a.test/"
    network.mount(url, service.service, service.provider)
    endpoint = service.endpoint(url, mechanism=wsf.NULL_NULL, fallbacks=[service.endpoint(url)])
    with pytest.raises(LibertyFault, match="InappropriateCredentials"):
        await network.client(circle.wsc()).call(endpoint, wire.ACTION, E.Echo())
    assert not service.requests


def test_a_credentials_context_round_trips():
    value = CredentialsContext((TLS_X509,), authn_classes=("urn:a",), comparison="minimum")
    assert CredentialsContext.from_element(value.to_element()) == value


def test_a_reference_round_trips_and_picks_what_the_provider_can_do():
    token = tokens.token(tokens.BEARER)
    contexts = (SecurityContext(("urn:unknown", TLS_X509)), SecurityContext((TLS_BEARER,), token))
    written = EndpointReference(NEW, contexts=contexts, options=(("a", "b"),), actions=("urn:a",))
    read = EndpointReference.from_element(detached(written.to_element()))
    assert (read.options, read.actions) == (written.options, written.actions)
    assert read.endpoint(circle.wsc()).mechanism == TLS_X509
    keyless = read.endpoint(circle.wsc(key=None))
    assert (keyless.mechanism, keyless.token.element.get("ID")) == (
        TLS_BEARER,
        token.element.get("ID"),
    )
    with pytest.raises(ConfigError, match="urn:unknown"):
        EndpointReference(NEW, contexts=contexts[:1]).endpoint(circle.wsc(key=None))


def test_zxids_reference_is_read():
    root = etree.fromstring(shared_file("samples/zxid/sasl-ok.response.xml").read_bytes())
    reference = EndpointReference.from_element(wire.find(root, "EndpointReference"))
    assert (reference.service_type, reference.not_on_or_after.year) == (
        "urn:liberty:disco:2006-08",
        2037,
    )
    assert reference.contexts[0].token.element.get("ID") == "A3bHQ4kj3bhV7e3_OPvMGn1dC"


def test_a_target_identity_is_never_dropped_silently():
    with pytest.raises(ConfigError, match="no TargetIdentity"):
        Endpoint(NEW, TLS_X509, profile=wsf.PLAIN, target_identity=tokens.token())


@pytest.mark.parametrize(
    ("urn", "offered", "cause"),
    [(TLS_BEARER, TLS_X509, "drop our token"), (TLS_X509, wsf.TLS_SAMLV2, "need one")],
)
async def test_an_update_neither_drops_our_token_nor_asks_for_one_we_lack(
    moving, caplog, urn, offered, cause
):
    update = EndpointUpdate(EndpointReference(NEW, contexts=(SecurityContext((offered,)),)))
    token = tokens.token(tokens.BEARER) if urn == TLS_BEARER else None
    new, call = moving(update, urn=urn, token=token)
    assert [(await call()).body.tag for _ in range(2)] == ["{urn:test}Old"] * 2
    assert cause in caplog.text
    assert not new.requests


async def test_an_update_does_not_lead_from_https_to_http(moving, caplog):
    plain = "http://wsp.example.test/new"
    _, call = moving(
        EndpointUpdate(EndpointReference(plain)).fault(), urn=NULL_X509, addresses=plain
    )
    with pytest.raises(LibertyFault, match="EndpointUpdated"):
        await call()
    assert "without TLS" in caplog.text


async def test_a_move_ends_when_its_reference_expires(moving):
    clock = circle.Clock()
    reference = EndpointReference(NEW, not_on_or_after=clock.time + timedelta(seconds=30))
    new, call = moving(EndpointUpdate(reference), clock=clock)
    await call()
    await call()
    clock.advance(seconds=30)
    assert [(await call()).body.tag for _ in range(2)] == ["{urn:test}Old"] * 2
    assert len(new.requests) == 1


class WithoutTheKey:
    """Ends TLS for a service, but cannot sign for it."""

    def __init__(self, rig, fault):
        self.service = rig(TLS_NULL, provider=circle.wsp(key=None))
        self.service.service.action("urn:test:Do")(self.handle)
        self.faults, self.sent = [fault], []

    async def handle(self, request):
        if self.faults:
            raise self.faults.pop()
        return E.Forged()

    async def send(self, address, packet, peer):
        self.sent.append(etree.fromstring(packet.data))
        message_id = wire.find(self.sent[-1], "MessageID").text
        return await self.service.send(wire.message(MessageID=message_id, Action="urn:test:Do"))


@pytest.mark.parametrize("urn", [wsf.CLIENT_TLS_PEER_SAMLV2, wsf.TLS_SAMLV2])
async def test_an_unsigned_update_cannot_change_the_credentials_of_a_signed_call(rig, caplog, urn):
    context = SecurityContext((urn,), tokens.token(tokens.held_by()))
    update = EndpointUpdate(EndpointReference(wire.ADDRESS, contexts=(context,)))
    server = WithoutTheKey(rig, update.fault())
    endpoint = Endpoint(wire.ADDRESS, TLS_X509, provider_id=circle.WSP)
    with pytest.raises(LibertyFault, match="EndpointUpdated"):
        await wsf.Client(circle.wsc(), server).call(endpoint, "urn:test:Do")
    assert (len(server.sent), "other credentials" in caplog.text) == (1, True)


async def test_a_fallback_is_still_encrypted_and_about_the_same_person(rig):
    service, target = rig(TLS_X509), tokens.token(name=tokens.entity("bob"))
    endpoint = service.endpoint(
        mechanism=TLS_NULL, encrypt=True, target_identity=target, fallbacks=[service.endpoint()]
    )
    transport = Recording(service)
    await wsf.Client(circle.wsc(), transport).call(endpoint, wire.ACTION, E.Echo("s3cret"))
    assert b"s3cret" not in b"".join(transport.messages)
    assert service.requests[0].target_identity.invoker == "bob"
