"""The two-domain example in Chromium."""

import importlib.util
from pathlib import Path

import pytest
from playwright.async_api import async_playwright

from tests.support.peers import require_program

pytestmark = pytest.mark.slow

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP login.exchange.test 127.0.0.1, MAP store.carol.test 127.0.0.1, "
    "MAP * ~NOTFOUND",
]


def example():
    path = Path(__file__).parents[3] / "examples/two_domains.py"
    spec = importlib.util.spec_from_file_location("two_domains", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


async def submit(page, **fields):
    for name, value in fields.items():
        await page.fill(f"[name={name}]", value)
    async with page.expect_navigation():
        await page.click("button")


async def test_login_and_logout_across_two_domains(tmp_path):
    chromium = require_program("chromium", "chromium")
    async with example().two_domains(tmp_path) as sites, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=QUIET)
        context = await browser.new_context(ignore_https_errors=True)
        page, visited, finance = await context.new_page(), [], f"{sites.store}/finance"
        page.on("request", lambda request: visited.append(request.url))

        await page.goto(finance)
        assert page.url.startswith(f"{sites.exchange}/login?")
        await submit(page, username="<b>alice", password="wrong")
        assert await page.inner_text("h1") == "Wrong name or password"
        await submit(page, username="alice", password=sites.password)
        assert page.url == finance
        assert await page.inner_text("h1") == "Accounts for Alice <Finance>"
        assert await page.evaluate("document.cookie") == ""
        assert await context.cookies(sites.exchange) == []

        [with_ticket] = [each for each in visited if "ticket=" in each]
        assert (await page.goto(with_ticket)).status == 403

        await page.goto(finance)
        copied = await context.cookies()
        await submit(page)
        assert await page.inner_text("h1") == "Carol's store"
        assert await context.cookies() == []
        await page.go_back()
        assert await page.inner_text("h1") == "Exchange login"
        await context.add_cookies(copied)
        await page.goto(finance)
        assert await page.inner_text("h1") == "Exchange login"

        await submit(page, username="bob", password=sites.password)
        assert (await page.inner_text("body")).startswith("Forbidden")
        assert (await page.goto(f"{sites.exchange}/login?target=https://evil.test/")).status == 400
        await browser.close()
