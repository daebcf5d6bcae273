"""A service asks the user before it tells a site her address."""

import secrets
from typing import NamedTuple

from aiohttp import web

from wsf import TLS_SAMLV2, Element, Request, Service
from wsf.toolkit import Namespace, action_of
from wsf_cli.demo.stage import Stage, Step, expect
from wsf_services import login
from wsf_services.interaction import Interaction, PasswordLogin, Person, with_redirects
from wsf_services.testing import Browser, local_circle

_BOOK = Namespace("book", "urn:wsf:demo:address-book")
_GET = action_of(_BOOK, "Get")
_QUESTION = "May it see your postal address?"
_ADDRESS = "1 Rabbit Hole"


class _Scene(NamedTuple):
    browser: Browser
    site_url: str
    pin: str


async def _build(stage: Stage) -> _Scene:
    circle = await stage.sandbox.resources.enter_async_context(local_circle())
    password, pin, site_url = secrets.token_hex(), secrets.token_hex(), f"{circle.wsc.url}/"
    alice = await circle.add_user("alice", password)

    async def is_her_pin(person: Person, given: str) -> bool:
        return person == alice and secrets.compare_digest(given.encode(), pin.encode())

    asking = Interaction(circle.wsp.provider, f"{circle.wsp.url}/ask", PasswordLogin(is_her_pin))
    service = Service(_BOOK.uri, mechanisms=[TLS_SAMLV2])

    @service.action(_GET)
    async def get(request: Request) -> Element:
        agrees = await asking.consent(request, _QUESTION)
        return _BOOK.element("Address", _ADDRESS if agrees else None)

    async def home(request: web.Request) -> web.Response:
        body = _BOOK.element("Get")
        reply = await with_redirects(request, site_url, user.call, _BOOK.uri, _GET, body)
        return web.Response(text=reply.body.text or "nothing")

    asking.mount(circle.wsp.app)
    circle.wsc.app.router.add_get("/", home)
    await circle.publish("/book", service)
    await circle.start()
    user = await login(circle.client, circle.authn, "alice", password)
    return _Scene(circle.browser, site_url, pin)


async def _site_answers(stage: Stage) -> str:
    browser, site_url, _ = await stage.scene(_build)
    page = await browser.open(site_url)
    expect("whether her browser is at the service's page", "/ask?" in page.url, True)
    page = await browser.submit(page, **{"button": "send", "answer.consent": "true"})
    expect("whether the page wants her password", "Your password" in page.text, True)
    return "the site knows the page's URL, but cannot answer there without her PIN"


async def _she_answers(stage: Stage, button: str, outcome: str) -> None:
    browser, site_url, pin = await stage.scene(_build)
    page = await browser.submit(await browser.open(site_url), password=pin)
    expect("whether she is asked", _QUESTION in page.text, True)
    expect("what the site got", (await browser.submit(page, button=button)).text, outcome)


async def _yes(stage: Stage) -> str:
    await _she_answers(stage, "send", _ADDRESS)
    return f'"{_QUESTION}" Yes. The repeated request gets "{_ADDRESS}"'


async def _no(stage: Stage) -> str:
    await _she_answers(stage, "cancel", "nothing")
    return "she says no this time, and the site gets nothing"


STEPS = [
    Step("A site asks for her address, and the service redirects her to ask", _site_answers),
    Step("She gives her consent, and comes back to the site", _yes),
    Step("Her consent counted once, so the next request asks again", _no),
]
