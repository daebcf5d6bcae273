"""Real sockets: two of our authorities, the sandbox with hand-written messages, and xmlsec1."""

import socket
import subprocess
from base64 import b64encode
from datetime import timedelta, timezone

import aiohttp
import anyio
import pytest
from aiohttp import web

from tests.services.authxml.federation import (
    DOMAIN,
    PRINCIPAL,
    SHOP,
    WIKI,
    envelope,
    texts,
    written,
)
from tests.support import circle
from tests.support.peers import require_program
from wsf import server_ssl_context
from wsf.trust.tls import client_ssl_context
from wsf_cli.sandbox import open_sandbox
from wsf_services.authxml import Agreement, DomainAuthority, RealmAuthority, endings
from wsf_services.authxml.messages import NAMESPACE

FRAMES = [None, "1.1", "1.2"]
TEMPLATE = """<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo>
<CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<Reference URI="#{}"><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
<DigestValue/></Reference></SignedInfo><SignatureValue/>
<Object Id="content">\n{}\n</Object></Signature>"""


@pytest.fixture(scope="module")
async def sandbox(tmp_path_factory):
    async with open_sandbox(tmp_path_factory.mktemp("sandbox")) as running:
        yield running


@pytest.fixture
def post(sandbox):
    async def send(data, *, url=None, soap=None, certificate=True, headers=None):
        context = client_ssl_context(sandbox.wsc, present_certificate=certificate)
        kind = "application/soap+xml" if soap == "1.2" else "text/xml"
        url, headers = url or sandbox.manifest["services"]["authxml"], headers or {}
        options = {"data": envelope(data, soap) if soap else data, "ssl": context}
        async with (
            aiohttp.ClientSession(headers={"Content-Type": kind, **headers}) as session,
            session.post(url, **options) as response,
        ):
            return response.status, await response.read()

    return send


def pacific():
    return circle.now().astimezone(timezone(timedelta(hours=-8)))


def by_hand(name, content, **heading):
    return written(name, content, time=f"{pacific():%Y-%m-%dT%H:%M:%S}.000-800", **heading)


async def log_in(sandbox, post, password):
    headers = {"Authorization": f"Basic {b64encode(f'alice:{password}'.encode()).decode()}"}
    return await post(b"", url=sandbox.manifest["authxml"]["login"], headers=headers)


@pytest.mark.slow
@pytest.mark.parametrize("namespace", [None, NAMESPACE])
@pytest.mark.parametrize("soap", FRAMES)
async def test_the_sandbox_answers_a_realm(sandbox, post, soap, namespace):
    async def send(name, content):
        return await post(b"<!-- -->\n" + by_hand(name, content, xmlns=namespace), soap=soap)

    status, found = await send("principal-request", f"\n\t{PRINCIPAL}\n")
    assert (status, texts(found, "role")) == (200, ["customer", "tester"])
    assert sorted(texts(found, "field")) == ["Alice", "alice@example.test"]
    assert len(texts(found, "Envelope")) == bool(soap)

    _, session_id = await log_in(sandbox, post, sandbox.manifest["user"]["password"])
    session = f'<session id="{session_id.decode()}">{PRINCIPAL}{{}}</session>'
    assert texts((await send("session-request", session.format("")))[1], "status") == ["active"]
    touch = f"<touch-time>\n{pacific():%a, %d %b %Y %H:%M:%S} PST\n</touch-time>"
    assert await send("session-notification", session.format(touch)) == (202, b"")
    assert texts((await send("session-request", session.format("")))[1], "touch-time")
    await send("session-notification", session.format("<status>logout</status>"))
    assert texts((await send("session-request", session.format("")))[1], "status") == ["logout"]


@pytest.mark.slow
async def test_the_sandbox_wants_proof(sandbox, post):
    assert (await post(by_hand("principal-request", PRINCIPAL), certificate=False))[0] == 403
    assert (await log_in(sandbox, post, "wrong"))[0] == 401


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "code"),
    [
        ('<mapped-principal id="b" domain="c"/>', "true"),
        ('<mapped-principal><principal id="b" domain="c"/></mapped-principal>', "true"),
        ("<resource>/admin</resource>", "false"),
    ],
)
async def test_the_sandbox_takes_a_push(sandbox, post, more, code):
    session = f'<session id="1"><principal id="bob" domain="{SHOP}"/></session>'
    message = by_hand("access-request", f"<realm>{WIKI}</realm>{session}{more}", destination=WIKI)
    _, response = await post(message, url=sandbox.manifest["authxml"]["push"])
    assert texts(response, "success-code") == [code]
    assert len(texts(response, "access-token")) == (code == "true")


@pytest.mark.slow
@pytest.mark.parametrize("target", ["content", "message"])
@pytest.mark.parametrize("soap", FRAMES)
async def test_xmlsec1_signs_a_request_and_verifies_the_response(sandbox, post, soap, target):
    program = require_program("xmlsec1", "xmlsec1")

    def xmlsec1(data, *arguments):
        command = [program, *arguments, "-"]
        return subprocess.run(command, input=data, cwd=sandbox.folder, capture_output=True)

    name = f"{target}-{soap}"
    message = by_hand("principal-request", PRINCIPAL, xmlns=NAMESPACE, id=name).decode()
    template = TEMPLATE.format(name if target == "message" else target, message).encode()
    signing = ["--sign", "--privkey-pem", "wsc/signing.key", "--id-attr:id", "principal-request"]
    request = xmlsec1(envelope(template, soap) if soap else template, *signing)
    assert request.returncode == 0, request.stderr
    status, response = await post(request.stdout, certificate=False)
    assert (status, texts(response, "success-code")) == (200, ["true"])

    verifying = ["--verify", "--trusted-pem", "ca.pem"]
    assert xmlsec1(response, *verifying).returncode == 0
    assert xmlsec1(response.replace(b"tester", b"master"), *verifying).returncode != 0


@pytest.mark.parametrize("client_tls", [False, True])
@pytest.mark.parametrize("soap", FRAMES)
async def test_push_pull_and_a_timeout_that_nobody_asks_about(
    federation, servers, monkeypatch, soap, client_tls
):
    async def permit(_):
        return True

    def reaching(provider_id, listener):
        address = f"https://127.0.0.1:{listener.getsockname()[1]}/authxml"
        return Agreement(provider_id, address, soap=soap, client_tls=client_tls)

    monkeypatch.setattr(endings, "SLOT", timedelta(milliseconds=10))
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
    realms = {SHOP: reaching(circle.WSC, listeners[1])}
    domains = {DOMAIN: reaching(circle.IDP, listeners[0])}
    domain = DomainAuthority(federation.idp, DOMAIN, federation.directory, realms=realms)
    realm = RealmAuthority(federation.shop.provider, SHOP, domains=domains, decide=permit)
    for authority, listener in zip((domain, realm), listeners, strict=True):
        authority.mount(app := web.Application(), "/authxml")
        await servers.run(app, server_ssl_context(authority.provider), listener)

    session = await domain.start_session("alice")
    pushed = await realm.redeem((await domain.request_access(session.id, SHOP)).access_token)
    pulled = await realm.pull(DOMAIN, "alice", pushed.session.id)
    assert pulled.session == pushed.session
    federation.clock.advance(minutes=31)
    with anyio.fail_after(30):
        while await realm.visit(pulled.id):  # noqa: ASYNC110 - only the store can tell
            await anyio.sleep(0.01)
    assert await realm.visit(pushed.id) is None
