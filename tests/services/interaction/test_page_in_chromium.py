"""The example and the page in Chromium."""

import importlib.util

import pytest
from aiohttp import web
from playwright.async_api import async_playwright

import wsf
from tests.services.enforcement.test_browser import QUIET
from tests.services.interaction.office import ALICE, DELIVERY, Office
from tests.support import circle
from tests.support.peers import require_program
from wsf_services.interaction import Confirm, Inquiry, Select, SessionLogin, Text
from wsf_services.testing import local_circle

pytestmark = pytest.mark.slow

ONLY_LOOPBACK = "--host-resolver-rules=MAP site.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
MARKUP = '"></title></label><img src=x><script>document.title=1</script>&lt;'


@pytest.fixture
async def page():
    chromium = require_program("chromium", "chromium")
    async with async_playwright() as playwright:
        arguments = [*QUIET[:-1], ONLY_LOOPBACK]
        browser = await playwright.chromium.launch(executable_path=chromium, args=arguments)
        yield await (await browser.new_context(ignore_https_errors=True)).new_page()
        await browser.close()


async def press(page, name):
    async with page.expect_navigation():
        await page.get_by_role("button", name=name).click()


async def test_the_example(page, pytestconfig, tmp_path):
    path = pytestconfig.rootpath / "examples/new_service.py"
    assert len(path.read_text().splitlines()) < 80
    spec = importlib.util.spec_from_file_location("new_service", path)
    spec.loader.exec_module(example := importlib.util.module_from_spec(spec))
    async with local_circle() as local:
        alice = await local.add_user("alice", "wonderland")
        service = await example.add_service(local, {alice: "1234"})
        await service.documents.update(alice.name, {"/Sizes/Shoe": ["38"]})
        example.add_site(local)
        await local.start()

        await page.goto(local.wsc.url)
        await page.fill("[name=name]", "alice")
        await page.fill("[name=word]", "wonderland")
        await press(page, "Go")
        await page.get_by_label("Your password").fill("wonderland")  # which the site has seen
        await press(page, "Continue")
        assert await page.get_by_role("alert").inner_text() == "That password is not right."
        for button, outcome in (("Yes", "Your shoe size is 38."), ("No", "You did not agree.")):
            await page.get_by_label("Your password").fill("1234")
            await press(page, "Continue")
            await page.screenshot(path=tmp_path / "consent.png")
            await press(page, button)
            assert page.url == f"{local.wsc.url}/?ResendMessage=true"
            assert await page.inner_text("body") == outcome
            await page.reload()


async def test_the_form_and_what_another_site_can_do_with_it(page, servers, tmp_path):
    async def identify(request):
        return ALICE

    async def show(request):
        return web.Response(text=request.query.get("html", "back"), content_type="text/html")

    app = web.Application()
    app.router.add_get("/", show)
    origin = await servers.run(app, wsf.server_ssl_context(circle.wsc()))
    site = origin.replace("127.0.0.1", "site.test") + "/"
    office = await Office.build(servers, DELIVERY, SessionLogin(identify), back=site)
    link, complaints = await office.link(), []
    page.on("console", lambda message: complaints.append(message.text))

    await page.goto(site)
    await page.set_content(f'<iframe src="{link}"></iframe>')
    assert await page.frames[1].locator("form").count() == 0
    assert any("frame-ancestors" in each for each in complaints)
    await page.set_content(f'<form method=post action="{link}"><button name=button>Win</button>')
    await press(page, "Win")
    assert await page.inner_text("h1") == "You cannot go on"

    complaints.clear()
    await page.goto(link)
    assert not [each for each in complaints if "Content Security Policy" in each]
    await page.get_by_label("Door code").fill("1234")
    await page.get_by_role("group", name="Tell me by").get_by_label("Mail").check()
    await press(page, "Send")
    assert await page.get_by_role("alert").inner_text() == "Choose from the list."
    await page.screenshot(path=tmp_path / "form.png", full_page=True)
    await page.get_by_label("Tuesday").check()
    async with page.expect_navigation():
        await page.get_by_label("Door code").press("Enter")
    assert page.url == f"{site}?ResendMessage=true"
    await office.call()
    assert office.done == [{"code": "1234", "day": "tue", "by": ("mail",), "leave": False}]

    office.inquiry = Inquiry(
        MARKUP,
        Text("a", MARKUP, hint=MARKUP, value=MARKUP),
        Select("b", MARKUP, {"x": MARKUP, "y": MARKUP}),
        Confirm("c", MARKUP),
        help=MARKUP,
    )
    await page.goto(await office.link())
    assert await page.locator("img, script").count() == 0
    assert await page.title() == await page.input_value("[type=text]") == MARKUP
    assert (await page.inner_text("main")).count(MARKUP) == 8
