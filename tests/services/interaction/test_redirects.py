"""A handler asks, the user answers on the page, and the caller repeats its request."""

import asyncio
import logging
from dataclasses import replace
from datetime import timedelta

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from tests.services.interaction.office import (
    ALICE,
    BACK,
    CONSENT,
    DELIVERY,
    PUT,
    REDIRECT,
    N,
    Office,
    is_her_pin,
)
from tests.support import circle
from wsf import Attachment, ConfigError, FaultCode
from wsf.headers import ProcessingContext, RedirectRequest, UserInteraction
from wsf.stores.sqlite import SqliteStore
from wsf_services import Declined
from wsf_services.interaction import (
    Confirm,
    Inquiry,
    Interaction,
    PasswordLogin,
    Person,
    Select,
    SessionLogin,
    Text,
    with_redirects,
)


@pytest.fixture
async def office(servers):
    return await Office.build(servers)


@pytest.mark.parametrize("soap", ["1.1", "1.2"])
async def test_an_answer_reaches_the_repeated_request_once(office, soap, caplog):
    first = await office.link(soap=soap)
    assert await office.link(soap=soap) == first
    page = await office.form(first)
    response = await office.post(page)
    assert response.headers["Location"] == f"{BACK}?ResendMessage=true"
    await office.call(soap=soap)
    assert office.done == [{"ok": True}]
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]
    assert (await office.post(page)).status == 404
    assert await office.link(soap=soap) != first


async def test_workers_share_only_a_database_and_one_of_many_gets_the_answer(servers, tmp_path):
    stores = [await servers.enter_async_context(SqliteStore(tmp_path / "s")) for _ in range(2)]
    office = await Office.build(servers, stores=stores)
    page = await office.form()
    responses = await asyncio.gather(*(office.post(page) for _ in range(3)))
    assert sorted(each.status for each in responses) == [303, 404, 404]
    await asyncio.gather(*(office.call() for _ in range(3)), return_exceptions=True)
    assert office.done == [{"ok": True}]


async def test_no_reaches_the_handler_too(office):
    await office.post(await office.form(), fields=[("button", "cancel")])
    await office.call()
    assert office.done == [None]


async def test_an_answer_is_for_one_user_caller_request_and_question(office):
    await office.agree()
    simulate = ProcessingContext(ProcessingContext.SIMULATE)
    for change in (
        {"user": "bob"},
        {"issuer": "other"},
        {"caller": "other"},
        {"action": PUT},
        {"text": "another file"},
        {"user": "bob", "target": "alice"},
        {"headers": [REDIRECT, N.element("Account", "2")]},
        {"headers": [REDIRECT, replace(simulate, mandatory=False)]},
    ):
        assert (await office.fault(**change)).header(RedirectRequest), change
    office.inquiry = Inquiry("Consent", Confirm("ok", "May it burn your file?"))
    assert (await office.fault()).header(RedirectRequest)
    office.inquiry = CONSENT
    await office.call(headers=())
    assert office.done == [{"ok": True}]


async def test_a_request_with_a_header_of_its_own_is_recognized(office):
    await office.agree(await office.link(headers=[REDIRECT, N.element("Account", "2")]))
    await office.call(headers=[N.element("Account", "2")], relates_to="urn:x")
    assert office.done == [{"ok": True}]


async def test_an_answer_is_for_the_resource_in_the_token(office):
    await office.agree(await office.link(resource="urn:example:diary"))
    assert (await office.fault(resource="urn:example:will")).header(RedirectRequest)
    await office.call(resource="urn:example:diary")
    assert office.done == [{"ok": True}]


@pytest.mark.parametrize(("invoker", "is_warned"), [("bob", True), ("alice", False), (None, False)])
async def test_she_is_told_when_another_user_wants_her_data(office, invoker, is_warned):
    """Bob could otherwise send her the link, and she would take it for the site's own request."""
    page = await office.form(await office.link(invoker, target="alice"))
    assert "May it read your file?" in page.text
    assert ("on behalf of another user" in page.text) is is_warned


async def test_the_target_is_asked_and_not_the_invoker(office):
    link = await office.link("bob", target="alice")
    assert (await office.form(link, "bob")).status == 403
    await office.agree(link, "alice")
    await office.call("bob", target="alice")
    assert office.done == [{"ok": True}]


async def test_the_url_neither_shows_the_question_nor_lets_its_holder_answer(office):
    page = await office.browser.open(await office.link())
    question_id = page.url.partition("question=")[2].partition("&")[0]
    for secret in ("", question_id, "é"):
        fields = [("button", "send"), ("answer.ok", "true"), ("secret", secret)]
        response = await office.post(page, fields=fields)
        assert "Your password" in await response.text()
        assert "your file" not in await response.text()
    assert (await office.fault()).header(RedirectRequest)


async def test_the_secret_of_one_question_does_not_open_another(office):
    own = await office.form(await office.link("bob"), "bob")
    assert (await office.post(own._replace(url=await office.link()))).status == 200
    assert (await office.fault()).header(RedirectRequest)


async def test_guesses_are_limited_across_the_questions_of_one_caller(office):
    for number in range(5):
        page = await office.form(await office.link(text=str(number)), "a guess")
        assert (page.status, page.hidden) == (403, {})
    assert (await office.form()).status == 429
    await office.agree(await office.link(caller="other", back=f"{circle.OTHER}/back"))
    office.clock.advance(minutes=16)
    await office.agree()


async def test_a_session_must_be_hers_and_is_not_enough_for_a_forged_form(servers):
    async def identify(request):
        return visitor

    office = await Office.build(servers, login=SessionLogin(identify))
    link, visitor = await office.link(), ALICE
    page = await office.browser.open(link)
    forged = page._replace(hidden={"answer.ok": "true"})
    assert (await office.post(forged)).status == 403
    for origin in (circle.WSC, "null", "https://127.0.0.1:1"):
        assert (await office.post(page, {"Origin": origin})).status == 403
    for visitor in (None, Person("bob", circle.IDP), Person("alice", circle.OTHER)):
        assert (await office.browser.open(link)).status == 403, visitor
        assert (await office.post(page)).status == 403
    assert (await office.fault()).header(RedirectRequest)
    visitor = ALICE
    assert (await office.post(page, {"Origin": office.url.removesuffix("/ask")})).status == 303


async def test_the_way_back_must_be_registered_for_that_caller(office, caplog):
    page = await office.form()
    for back, cause in {
        "": "not in the `addresses`",
        f"{circle.OTHER}/back": "not in the `addresses`",
        f"{BACK}/../x": "not in the `addresses`",
        "https://wsc.example.test@x.test/back": "not in the `addresses`",
        f"{BACK}?\r\nSet-Cookie:a": "not in the `addresses`",
        "https://[": "not in the `addresses`",
        "http://wsc.test/": "not https",
        f"{BACK}?ResendMessage": "holds ResendMessage",
    }.items():
        link = await office.link(back=back)
        assert (await office.browser.open(link)).status == 400
        assert (await office.post(page._replace(url=link))).status == 400
        assert cause in caplog.messages[-1]
    response = await office.post(page._replace(url=await office.link(back=f"{BACK}?a=%26#b")))
    assert response.headers["Location"] == f"{BACK}?a=%26&ResendMessage=true#b"


async def test_a_caller_that_is_removed_gets_no_more_answers(office):
    page = await office.form()
    await office.page_worker.reload(office.provider(wsc_may_send=False))
    assert (await office.post(page)).status == 400


async def test_a_form_that_is_not_utf8_is_refused(office):
    async with office.session.post(
        await office.link(), data=b"password=%ff", ssl=office.tls
    ) as got:
        assert got.status == 400


async def test_values_are_checked_before_the_handler_sees_them(servers):
    office = await Office.build(servers, DELIVERY)
    page = await office.form()

    def post(**changes):
        answers = {"code": ["12é4"], "day": ["tue"], "by": ["mail", "sms"]} | changes
        fields = [(f"answer.{name}", x) for name, values in answers.items() for x in values]
        return office.post(page, fields=[("button", "send"), *fields])

    for wrong in (
        *({"code": [each]} for each in ("123", "1234567", "12\x004")),
        *({"day": each} for each in ([], ["wed"], ["mon", "tue"])),
        *({"by": ["owl"]}, {"leave": ["maybe"]}),
    ):
        response = await post(**wrong)
        assert (response.status, (await response.text()).count('role="alert"')) == (400, 1), wrong
    assert (await post(unasked=["x"])).status == 303
    await office.call()
    assert office.done == [{"code": "12é4", "day": "tue", "by": ("sms", "mail"), "leave": False}]


@pytest.mark.parametrize(
    ("inquiry", "terms", "status"),
    [
        (CONSENT, {"redirect": False}, "InteractionRequired"),
        (CONSENT, {"interact": "DoNotInteract"}, "InteractionRequired"),
        (CONSENT, {"interact": "is:doNotInteract"}, "InteractionRequired"),
        (CONSENT, {"interact": "Perhaps"}, "InteractionRequired"),
        (DELIVERY, {"interact": "DoNotInteractForData"}, "InteractionRequiredForData"),
        (CONSENT, {"max_interact_seconds": 29}, "InteractionTimeNotSufficient"),
        (CONSENT, {"interact": "DoNotInteractForData"}, "Server"),
        (DELIVERY, {"interact": "interactIfNeeded", "mandatory": True}, "Server"),
    ],
)
async def test_the_header_is_honoured(servers, inquiry, terms, status):
    office = await Office.build(servers, inquiry)
    fault = await office.fault(headers=[replace(REDIRECT, **terms)])
    assert (fault.name, fault.code) == (status, FaultCode.SERVER)
    assert bool(fault.header(RedirectRequest)) is (status == "Server")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"headers": ()}, "offers no way"),
        ({"sign": False}, "no partner proved its key"),
        ({"user": None}, "names a user"),
        ({"attachments": [Attachment(b"x")], "sign": True}, "attachments"),
    ],
)
async def test_some_requests_cannot_be_put_to_a_user(office, options, cause, caplog):
    assert (await office.fault(**options)).name == "InteractionRequired"
    assert cause in caplog.messages[-1]


async def test_questions_and_answers_run_out(office):
    brief = [UserInteraction(redirect=True, max_interact_seconds=60)]
    page = await office.form(await office.link(headers=brief))
    office.clock.advance(seconds=61)
    assert (await office.post(page)).status == 404
    late = await office.fault(headers=brief, relates_to="urn:the-fault")
    assert (late.name, late.code) == ("InteractionTimeout", FaultCode.SERVER)
    await office.agree()
    office.clock.advance(minutes=6)
    assert (await office.fault()).header(RedirectRequest)


async def test_each_caller_has_its_own_bound_and_an_answer_makes_room(servers, caplog):
    office = await Office.build(servers, most_pending=2)
    link, _ = await office.link(), await office.link("bob")
    for _ in range(9):  # a refusal must not use up carol's own places
        assert (await office.fault("carol")).name == "EndpointUnavailable"
    assert "most_pending" in caplog.messages[-1]
    await office.link("carol", caller="other")
    await office.agree(link)
    await office.link("carol")
    office.clock.advance(minutes=16)
    await office.link("dave")


async def test_one_user_cannot_fill_the_callers_places(office):
    for number in range(8):
        await office.link(text=str(number))
    assert (await office.fault()).name == "EndpointUnavailable"
    await office.link("bob")


async def test_a_second_question_is_the_authors_error_and_no_endless_loop(office, caplog):
    @office.service.action("urn:twice")
    async def twice(request):
        await office.handle(request)
        await office.asking.consent(request, "Really?")

    await office.agree(await office.link(action="urn:twice"))
    with pytest.raises(Exception, match="could not process"):
        await office.call(action="urn:twice")
    assert "one Inquiry" in caplog.text


async def test_the_caller_redirects_and_then_refers_to_the_fault(office):
    async def call(**options):
        sent.append(options)
        return await office.call(**options)

    sent = []
    with pytest.raises(web.HTTPSeeOther) as caught:
        await with_redirects(make_mocked_request("GET", "/back"), BACK, call)
    await office.agree(caught.value.location)
    [cookie] = caught.value.cookies.values()
    jar = {"Cookie": f"{cookie.key}={cookie.coded_value}"}
    with pytest.raises(Declined):
        await with_redirects(make_mocked_request("GET", "/back?ResendMessage=0", jar), BACK, call)
    await with_redirects(make_mocked_request("GET", "/back?ResendMessage=true", jar), BACK, call)
    assert office.done == [{"ok": True}]
    assert "relates_to" not in sent[0]
    assert sent[1]["relates_to"].startswith("urn:uuid:")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Interaction(circle.wsp(), "https://x.test/ask"), "could answer for the user"),
        (lambda: Interaction(circle.wsp(), "https://x.test/ask", is_her_pin), "PasswordLogin"),
        (lambda: Interaction(circle.wsp(), "http://x.test/a", PasswordLogin(is_her_pin)), "https"),
        (lambda: Interaction(circle.wsp()), "url"),
        (lambda: Interaction(circle.wsp(), services=1, most_time=timedelta(0)), "least_time"),
        (lambda: Inquiry("Nothing"), "1 to 32"),
        (lambda: Inquiry("Twins", Confirm("a", ""), Text("a", "")), "same name"),
        (lambda: Confirm("a b", ""), "XML name"),
        (lambda: Confirm("a", "\x00"), "one line"),
        (lambda: Text("a", "", min_chars=2, max_chars=1), "min_chars"),
        (lambda: Select("a", "", {"x": ""}), "2 to"),
        (lambda: Select("a", "", {"x": "", "y z": ""}), "token"),
    ],
)
def test_a_wrong_set_up_is_named(build, message):
    with pytest.raises(ConfigError, match=message):
        build()
