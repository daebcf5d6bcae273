"""A service asks through an Interaction Service that the caller names."""

import shutil
from dataclasses import replace
from datetime import timedelta

import anyio
import pytest
from lxml import etree

import wsf
from tests.services.interaction.office import CONSENT, DELIVERY, GET, N
from tests.support import circle, wire
from tests.support.idp import entry
from tests.support.peers import require_path, shared_file
from wsf import EndpointReference, Fault, SecurityContext, Service
from wsf.headers import RedirectRequest, UserInteraction
from wsf.toolkit import LU, SB, Status, serialize
from wsf_bindings.testing import Circle
from wsf_services.interaction import (
    Interaction,
    InteractionService,
    Person,
    TrustedServices,
    inquire,
)
from wsf_services.interaction.markup import IS, REQUEST_ACTION, write_inquiry, write_response

ANSWERS = {"code": "1234", "day": "mon", "by": ("sms", "mail"), "leave": True}
PHONE = f"{circle.OTHER}/is"


class Phone:
    """Stands for an app by which users are reached."""

    def __init__(self, answers=ANSWERS, **options):
        self.answers, self.asked = answers, []
        mechanisms = [wsf.TLS_SAMLV2, wsf.TLS_X509, wsf.TLS_BEARER]
        self.service = InteractionService(self.ask, mechanisms=mechanisms, **options)

    async def ask(self, request, person, inquiry):
        self.asked.append((person, inquiry))
        self.body = request.body
        if self.answers == "never":
            await anyio.sleep_forever()
        return self.answers

    async def send(self, *inquiries, options=None, **attributes):
        body = IS.element("InteractionRequest", *inquiries, **attributes)
        self.circle = getattr(self, "circle", None) or Circle()
        return (await self.circle.call(self.service, REQUEST_ACTION, body, **(options or {}))).body


@pytest.mark.parametrize("answers", [ANSWERS, None])
async def test_an_inquiry_and_its_answers_cross_whole(answers):
    phone, around = Phone(answers), Circle()
    assert await inquire(around.client, around.endpoint(phone.service), DELIVERY) == answers
    [(person, inquiry)] = phone.asked
    assert (person, inquiry.title, inquiry.help) == (
        Person("alice", around.idp.id),
        DELIVERY.title,
        DELIVERY.help,
    )
    assert {x.name: x for x in inquiry.questions} == {x.name: x for x in DELIVERY.questions}


async def test_what_we_write_fits_the_schema_of_version_1(tmp_path):
    """Version 2.0 has these shapes in other namespaces. Its grammar also fixes their order."""
    folder = shutil.copytree(shared_file("liberty/1.x"), tmp_path / "schemas")
    folder.chmod(0o700)
    saml = require_path(
        "/usr/share/xml/opensaml/cs-sstc-schema-assertion-01.xsd", "opensaml-schemas"
    )
    shutil.copy(saml, folder)
    # As published, Confirm has an abstract type, so that no Confirm at all would be valid.
    tree = etree.parse(folder / "lib-arch-interact-svc.xsd")
    del tree.find("*[@name='InquiryElementType']").attrib["abstract"]
    schema = etree.XMLSchema(tree)
    phone, around = Phone(), Circle()
    await inquire(around.client, around.endpoint(phone.service), DELIVERY, language="en fi")
    request = phone.body
    for element in (
        request,
        await phone.send(write_inquiry(DELIVERY)),
        await phone.send(write_inquiry(DELIVERY), signed="strict"),
        RedirectRequest("https://x.test/ask?question=1").to_element(),
        UserInteraction(redirect=True, max_interact_seconds=60).to_element(),
    ):
        data = serialize(element)
        for namespace in (IS, LU, SB):
            data = data.replace(namespace.uri.encode(), b"urn:liberty:is:2003-08")
        schema.assertValid(etree.fromstring(data))
    grammar = shared_file("liberty/2.0/liberty-idwsf-interaction-svc-v2.0.sg").read_text()
    assert IS.uri in grammar
    rule = grammar.partition("%InquiryType:")[2].partition(";")[0]
    places = [rule.index(f"is:{etree.QName(each).localname}") for each in request[0]]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"signed": "strict"}, "NotSigned"),
        ({"maxInteractTime": "9"}, "InteractionTimeNotSufficient"),
        ({"options": {"mechanism": wsf.TLS_X509}}, "ActionNotAuthorized"),
        ({"options": {"mechanism": wsf.TLS_BEARER}}, "ActionNotAuthorized"),
    ],
)
async def test_the_service_refuses_what_it_cannot_honour(terms, code):
    phone = Phone()
    assert Status.read(await phone.send(write_inquiry(CONSENT), **terms)).codes == ("Failed", code)
    assert not phone.asked


async def test_a_pattern_from_a_peer_is_not_run():
    phone, text = Phone(), IS.element("Text", name="a", format="(a+)+b")
    response = await phone.send(IS.element("Inquiry", text))
    assert (Status.read(response).codes, phone.asked) == (("Failed", "FormatNotSupported"), [])


@pytest.mark.parametrize(
    "inquiries",
    [
        [],
        [""],
        ['<Confirm name="a"/>'] * 2,
        [f'<Confirm name="a{number}"/>' for number in range(9)],
        ["".join(f'<Confirm name="a{number}"/>' for number in range(33))],
        ['<Select name="a"><Item value="x"/></Select>'],
        ['<Text name="a" minChars="-1"/>'],
        [f'<Confirm name="a"><Label>{"x" * 2001}</Label></Confirm>'],
        ['<Select name="a"><Item value="x"/>' + '<Item value="y"/>' * 20_000 + "</Select>"],
        [f'<Confirm name="a"><Label>x{" " * 2**20}</Label></Confirm>'],
    ],
    ids=range(10),
)
async def test_a_malformed_inquiry_is_the_senders_fault(inquiries):
    phone = Phone()
    elements = (etree.fromstring(f'<Inquiry xmlns="{IS.uri}">{x}</Inquiry>') for x in inquiries)
    with pytest.raises(Fault) as caught:
        await phone.send(*elements)
    assert (caught.value.name, phone.asked) == ("Client", [])


async def test_waiting_inquiries_are_bounded_and_a_cancelled_one_makes_room():
    phone = Phone("never", most_pending=1)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(phone.send, write_inquiry(CONSENT))
        while not phone.asked:  # noqa: ASYNC110
            await anyio.sleep(0.01)
        with pytest.raises(Fault, match="EndpointUnavailable"):
            await phone.send(write_inquiry(CONSENT))
        tasks.cancel_scope.cancel()
    phone.answers = {"ok": True}
    assert Status.read(await phone.send(write_inquiry(CONSENT))).code == "OK"


async def test_the_client_does_not_pass_on_an_answer_that_was_not_offered():
    service, around = Service(IS.uri, mechanisms=[wsf.TLS_SAMLV2]), Circle()

    @service.action(REQUEST_ACTION)
    async def answer(request):
        return write_response(Status("OK"), {"code": "1234", "day": "sun"})

    with pytest.raises(wsf.UnexpectedReply, match="does not fit"):
        await inquire(around.client, around.endpoint(service), DELIVERY)


@pytest.fixture
async def relay(world):
    """Calls as alice. Our identity provider names her to the Interaction Service."""

    async def call(phone, reference=None, trusted=circle.OTHER, at="other", maps=True):
        partners = [circle.partner(each, addresses=PHONE) for each in ("wsc", "other")]
        own = circle.provider("wsp", circle.partner("idp", may_issue=True), *partners)
        mapping = world.endpoint("mapping") if maps else None
        services = TrustedServices(world.network.client(own), trusted, mapping=mapping)
        asking, service = Interaction(own, services=services), Service(N.uri, mechanisms=urns)

        @service.action(GET)
        async def get(request):
            return N.element("Agreed", str(await asking.consent(request, "May it?")))

        world.network.mount(wire.ADDRESS, service, own)
        world.network.mount(PHONE, phone.service, world.party(at))
        header = UserInteraction(services=(reference or REFERENCE,))
        return (await alice.call(N.uri, GET, N.element("Get"), headers=[header])).body.text

    urns = (wsf.TLS_SAMLV2,)
    await world.directory.save_entries(
        [entry(service_type=N.uri, urns=urns, id="office")], for_everyone=True
    )
    alice = await world.login()
    return call


REFERENCE = EndpointReference(PHONE, provider_id=circle.OTHER)


@pytest.mark.parametrize("answers", [{"consent": True}, {"consent": False}, None])
async def test_the_user_is_named_by_us_and_not_by_the_callers_token(world, relay, answers):
    phone, bobs = Phone(answers), await (await world.login("bob")).request_token(circle.OTHER)
    context = SecurityContext((wsf.TLS_BEARER,), bobs, target_identity=bobs)
    reference = replace(REFERENCE, address=f"{PHONE}?user=bob", contexts=(context,))
    assert await relay(phone, reference) == str(answers == {"consent": True})
    [(person, _)] = phone.asked
    assert person == Person(await world.pseudonym(circle.OTHER), circle.IDP)


async def test_the_user_is_told_who_the_caller_is(relay):
    """The Interaction Service sees only us, and the question says only "May it?"."""
    phone = Phone({"consent": True})
    await relay(phone)
    [(_, inquiry)] = phone.asked
    assert inquiry.help == f"{circle.WSC} has made a request that needs your answer."


async def test_a_caller_asks_for_us_only_if_we_trust_it_to(world, relay):
    token = await (await world.login()).request_token(circle.WSC)
    context = SecurityContext((wsf.TLS_X509,), target_identity=token)
    phone, own = Phone({"consent": True}), replace(REFERENCE, provider_id=circle.WSC)
    own = replace(own, contexts=(context,))
    with pytest.raises(Fault, match="InteractionRequired"):
        await relay(phone, own, at="wsc")
    assert not phone.asked
    assert await relay(phone, own, circle.WSC, at="wsc", maps=False) == "True"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trusted": circle.WSC}, "not in our TrustedServices"),
        ({"reference": replace(REFERENCE, provider_id=None)}, "not in our TrustedServices"),
        ({"reference": replace(REFERENCE, address=f"{PHONE}2")}, "not in the `addresses`"),
        ({"maps": False}, "needs a `mapping`"),
    ],
)
async def test_no_other_service_is_called(relay, options, cause, caplog):
    phone = Phone({"consent": True})
    with pytest.raises(Fault, match="InteractionRequired"):
        await relay(phone, **options)
    assert not phone.asked
    assert cause in caplog.messages[-1]


async def test_the_services_limits_reach_the_caller(relay):
    with pytest.raises(Fault, match="InteractionTimeout"):
        await relay(Phone("never", most_time=timedelta(seconds=0.01)))
    with pytest.raises(Fault, match="InteractionTimeNotSufficient"):
        await relay(Phone(least_time=timedelta(hours=1), most_time=timedelta(hours=2)))
