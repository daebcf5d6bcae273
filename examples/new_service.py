"""A new service that keeps clothes sizes. A site discovers it, and the user agrees to each read."""

import asyncio
import secrets

from aiohttp import web

from wsf import TLS_SAMLV2
from wsf.headers import Understands, UserInteraction
from wsf.toolkit import Namespace
from wsf_services import Declined, login
from wsf_services.dst import DataClient, DataService, Grant, Group, Leaf, MemoryStorage, Schema
from wsf_services.interaction import Interaction, PasswordLogin, person_of, with_redirects
from wsf_services.testing import local_circle

SIZES = Namespace("s", "urn:example:sizes")
SCHEMA = Schema(SIZES, Group("Sizes", Leaf("Shoe"), Leaf("Hat")))


async def add_service(circle, pins):
    async def is_her_pin(person, pin):
        return person in pins and secrets.compare_digest(pins[person].encode(), pin.encode())

    async def rule(request, wanted):
        question = f"May it read {' and '.join(wanted.read)}?"
        if wanted.write or not await asking.consent(request, question):
            return None
        return Grant(person_of(request).name, read=wanted.read)

    asking = Interaction(circle.wsp.provider, f"{circle.wsp.url}/ask", PasswordLogin(is_her_pin))
    asking.mount(circle.wsp.app)
    options = {"mechanisms": [TLS_SAMLV2], "processors": [Understands(UserInteraction)]}
    service = DataService(SCHEMA, MemoryStorage(), rule, **options)
    await circle.publish("/sizes", service)
    return service


def add_site(circle):
    async def home(request):
        if request.method == "POST":
            form, session = await request.post(), secrets.token_hex()
            users[session] = await login(circle.client, circle.authn, form["name"], form["word"])
            cookie = f"__Host-session={session}; Path=/; Secure; HttpOnly; SameSite=Lax"
            raise web.HTTPSeeOther("/", headers={"Set-Cookie": cookie})
        if (user := users.get(request.cookies.get("__Host-session"))) is None:
            form = "<form method=post><input name=name><input name=word type=password><button>Go"
            return web.Response(text=form, content_type="text/html")
        sizes = DataClient(circle.client, await user.discover(SIZES.uri), SIZES)
        try:
            [shoe] = await with_redirects(request, f"{circle.wsc.url}/", sizes.query, "/Sizes/Shoe")
        except Declined:
            return web.Response(text="You did not agree.")
        return web.Response(text=f"Your shoe size is {shoe.text}.")

    users = {}
    circle.wsc.app.router.add_route("*", "/", home)


async def main():
    password, pin = secrets.token_hex(), secrets.token_hex(4)
    async with local_circle() as circle:
        alice, browser = await circle.add_user("alice", password), circle.browser
        service = await add_service(circle, {alice: pin})
        await service.documents.update(alice.name, {"/Sizes/Shoe": ["38"]})
        add_site(circle)
        await circle.start()

        page = await browser.open(circle.wsc.url)
        for fields in ({"name": "alice", "word": password}, {"password": pin}, {"button": "send"}):
            page = await browser.submit(page, **fields)
            print(page.text)
        assert page.text == "Your shoe size is 38."


if __name__ == "__main__":
    asyncio.run(main())
