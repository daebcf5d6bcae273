"""A service that asks, as two workers that share only a store. Its page is served over TLS."""

import socket
import ssl
from datetime import timedelta
from urllib.parse import urlencode

import aiohttp
import pytest
from aiohttp import web

import wsf
from tests.support import circle
from wsf import Endpoint, Fault, Service, saml
from wsf.headers import RedirectRequest, Understands, UserInteraction
from wsf.toolkit import Namespace
from wsf_bindings import InProcess
from wsf_services.interaction import (
    Confirm,
    Inquiry,
    Interaction,
    PasswordLogin,
    Person,
    Select,
    Text,
)
from wsf_services.testing import Browser

N = Namespace("n", "urn:example:office")
GET, PUT = f"{N.uri}:Get", f"{N.uri}:Put"
BACK = "https://wsc.example.test/back"
ALICE = Person("alice", circle.IDP)
REDIRECT = UserInteraction(redirect=True)
CONSENT = Inquiry("Consent", Confirm("ok", "May it read your file?"))
DELIVERY = Inquiry(
    "Delivery",
    Text("code", "Door code", hint="As on the keypad", min_chars=4, max_chars=6),
    Select("day", "Day", {"mon": "Monday", "tue": "Tuesday"}),
    Select("by", "Tell me by", {"sms": "Text message", "mail": "Mail"}, multiple=True),
    Confirm("leave", "Leave it at the door"),
    help="The shop needs these to deliver your order.",
)


async def is_her_pin(person, pin):
    return pin == f"pin of {person.name}"


def token(name, now, issuer="idp", resource=None):
    assertion = saml.Assertion(
        issuer=f"https://{issuer}.example.test",
        issued_at=now,
        subject=saml.Subject(saml.NameID(name), (saml.Confirmation(saml.Method.BEARER),)),
        conditions=saml.Conditions.for_audience(circle.WSP, now=now, lifetime=timedelta(hours=9)),
        statements=(saml.ResourceAccess(resource),) if resource else (),
        version="1.1" if resource else "2.0",
    )
    return saml.issue(assertion, circle.key(issuer))


class Office:
    """`done` gets the answers of each handler that came past its question."""

    @classmethod
    async def build(cls, servers, inquiry=CONSENT, login=None, stores=None, back=BACK, **options):
        self = cls()
        self.inquiry, self.done, self.clock, self.network = inquiry, [], circle.Clock(), InProcess()
        self.back, listener = back, socket.create_server(("127.0.0.1", 0))
        self.url = f"https://127.0.0.1:{listener.getsockname()[1]}/ask"
        stores = stores or [wsf.stores.MemoryStore(clock=self.clock)] * 2
        self.soap_worker, self.page_worker = (self.provider(store=each) for each in stores)
        login = login or PasswordLogin(is_her_pin)
        self.asking = Interaction(self.soap_worker, self.url, login, **options)
        self.service = Service(
            N.uri,
            mechanisms=[wsf.TLS_BEARER, wsf.TLS_X509],
            processors=[Understands(type(REDIRECT))],
        )
        for action in (GET, PUT):
            self.service.action(action)(self.handle)
        self.network.mount(circle.WSP, self.service, self.soap_worker)
        app = web.Application()
        Interaction(self.page_worker, self.url, login, **options).mount(app)
        await servers.run(app, wsf.server_ssl_context(self.page_worker), listener)
        self.tls = ssl.create_default_context(cadata=circle.ca().certificate.pem.decode())
        self.session = await servers.enter_async_context(aiohttp.ClientSession())
        self.browser = Browser(self.session, self.tls)
        return self

    def provider(self, wsc_may_send=True, **options):
        partners = [
            circle.partner("wsc", addresses=[self.back, "http://wsc.test/"], may_send=wsc_may_send),
            circle.partner("other", addresses=f"{circle.OTHER}/back", may_issue=True),
            circle.partner("idp", may_issue=True),
        ]
        return circle.provider("wsp", *partners, clock=self.clock, **options)

    async def handle(self, request):
        self.done.append(await self.asking.ask(request, self.inquiry))
        return N.element("Done")

    async def call(
        self,
        user="alice",
        *,
        caller="wsc",
        issuer="idp",
        action=GET,
        text="file",
        headers=(REDIRECT,),
        target=None,
        resource=None,
        sign=True,
        soap="1.1",
        **options,
    ):
        own = circle.provider(caller, circle.partner("wsp", addresses=self.url), clock=self.clock)
        endpoint = Endpoint(
            circle.WSP,
            wsf.TLS_BEARER if user else wsf.TLS_X509,
            provider_id=circle.WSP,
            token=user and token(user, self.clock(), issuer, resource),
            target_identity=target and token(target, self.clock()),
            sign=sign,
            soap_version=soap,
        )
        body = N.element("Get", text)
        return await self.network.client(own).call(
            endpoint, action, body, headers=headers, **options
        )

    async def fault(self, *arguments, **options):
        before = list(self.done)
        with pytest.raises(Fault) as caught:
            await self.call(*arguments, **options)
        assert self.done == before
        return caught.value

    async def link(self, *arguments, back=None, **options):
        url = (await self.fault(*arguments, **options)).header(RedirectRequest).url
        return f"{url}&{urlencode({'ReturnToURL': self.back if back is None else back})}"

    async def form(self, link=None, user="alice"):
        page = await self.browser.open(link or await self.link())
        return await self.browser.submit(page, password=f"pin of {user}")

    async def post(self, page, headers=None, fields=(("button", "send"),)):
        """The response itself, since the return address leads nowhere."""
        data = [*page.hidden.items(), *fields]
        options = {"ssl": self.tls, "headers": headers, "allow_redirects": False}
        async with self.session.post(page.url, data=data, **options) as response:
            await response.read()
        return response

    async def agree(self, link=None, user="alice"):
        assert (await self.post(await self.form(link, user))).status == 303
