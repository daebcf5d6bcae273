import asyncio
import json
import socket
import subprocess
from datetime import timedelta
from pathlib import Path

import aiohttp
import pytest
from aiohttp import web
from lxml import etree
from lxml.builder import ElementMaker

import wsf
from tests.support import circle, wire
from tests.support.idp import World
from tests.support.peers import require_path
from tests.support.schemas import assert_valid
from wsf import ConfigError, Endpoint, Fault, ReplyRefused, partners_from_metadata, write_metadata
from wsf.headers import CredentialsContext
from wsf.saml import PERSISTENT, TRANSIENT, Authentication, accept_assertion, read_assertion
from wsf.trust.metadata import key_descriptors
from wsf.xml.names import MD, SAML2, SAMLP2
from wsf.xml.times import format_time
from wsf_bindings.paos import PAOS_BINDING
from wsf_services import Declined, User
from wsf_services.echo import ECHO, ECHO_ACTION

ANONYMOUS = "http://www.w3.org/2005/08/addressing/anonymous"
CREATE = '<p:NameIDPolicy AllowCreate="true"/>'
CONSUMER = "https://wsp.example.test/acs"
ISSUER = f"<s:Issuer>{circle.WSP}</s:Issuer>"
E = ElementMaker(namespace=ECHO)


def conditions(*audiences, extra="", attributes=""):
    listed = "".join(f"<s:Audience>{each}</s:Audience>" for each in audiences or [circle.WSP])
    return f"<s:Conditions {attributes}><s:AudienceRestriction>{listed}</s:AudienceRestriction>{extra}</s:Conditions>"


FOR_THE_SERVICE = CREATE + conditions()


def authn_request(world, content=FOR_THE_SERVICE, **attributes):
    values = {
        "ID": "_r",
        "Version": "2.0",
        "IssueInstant": format_time(world.clock()),
        "ProtocolBinding": ANONYMOUS,
    }
    written = " ".join(f'{key}="{value}"' for key, value in (values | attributes).items() if value)
    return etree.fromstring(
        f'<p:AuthnRequest xmlns:p="{SAMLP2.uri}" xmlns:s="{SAML2.uri}" {written}>{content}</p:AuthnRequest>'
    )


async def ask(world, request, token=None):
    endpoint = world.endpoint("sso", wsf.TLS_BEARER, token=token or await world.token())
    understood = ["{urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp}Response"]
    reply = await world.client.call(
        endpoint, "urn:liberty:ssos:2006-08:AuthnRequest", request, understands=understood
    )
    assert reply.action == "urn:liberty:ssos:2006-08:Response"
    return reply


def codes(reply):
    return "/".join(each.rpartition(":")[2] for each in reply.body.xpath("*/*//@Value"))


@pytest.mark.parametrize(("held", "urn"), [(False, wsf.TLS_BEARER), (True, wsf.TLS_SAMLV2)])
async def test_a_requested_token_opens_the_service(world, held, urn):
    token = await (await world.login()).request_token(circle.WSP, holder_of_key=held)
    endpoint = Endpoint(wire.ADDRESS, urn, provider_id=circle.WSP, token=token)
    reply = await world.client.call(endpoint, ECHO_ACTION, E.Echo())
    assert reply.body.get("invoker") == await world.pseudonym(circle.WSP)


async def test_the_response_is_valid_with_a_signed_assertion_for_each_audience(world):
    until = format_time(world.clock() + timedelta(minutes=2))
    wanted = conditions(
        circle.WSP, circle.OTHER, extra="<s:OneTimeUse/>", attributes=f'NotOnOrAfter="{until}"'
    )
    subject = "<s:Subject><s:NameID>alice</s:NameID></s:Subject>"
    response = (await ask(world, authn_request(world, subject + CREATE + wanted))).body
    assert_valid(response)
    assert (response.get("InResponseTo"), response[0].text, response[0].attrib) == (
        "_r",
        circle.IDP,
        {},
    )
    for element, name in zip(response[2:], ["wsp", "other"], strict=True):
        party = world.party(name)
        assertion = (await accept_assertion(element, party, world.clock())).assertion
        assert (assertion.name.value, assertion.name.format) == (
            await world.pseudonym(party.id),
            PERSISTENT,
        )
        assert (
            format_time(assertion.conditions.not_on_or_after),
            assertion.conditions.one_time_use,
        ) == (until, True)
        assert assertion.statements_of(Authentication)[0].method.endswith(
            "PasswordProtectedTransport"
        )


async def test_transient_and_encrypted_names_can_be_asked_for(world):
    token = await (await world.login()).request_token(circle.WSP, transient=True)
    assert read_assertion(token.element).name.format == TRANSIENT
    policy = '<p:NameIDPolicy AllowCreate="1" Format="urn:oasis:names:tc:SAML:2.0:nameid-format:encrypted"/>'
    response = (await ask(world, authn_request(world, policy + conditions()))).body
    assert response[2].find("{*}Subject/{*}EncryptedID") is not None


def subject(content):
    return f"<s:Subject>{content}</s:Subject>{CREATE}{conditions()}"


VOUCHING = '<s:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:sender-vouches"/>'
STRONGER = "<p:RequestedAuthnContext><s:AuthnContextClassRef>urn:x</s:AuthnContextClassRef></p:RequestedAuthnContext>"
SITE = {"content": ISSUER + CREATE, "ProtocolBinding": PAOS_BINDING}


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"Version": "1.1"}, "VersionMismatch", "Version"),
        ({"ID": None}, "Requester", "no ID"),
        ({"IssueInstant": "2001-01-01T00:00:00Z"}, "Requester/RequestDenied", "stale"),
        ({"Destination": "https://a.test/sso"}, "Requester/RequestDenied", "Destination"),
        ({"content": ISSUER + CREATE}, "Requester", "no Issuer"),
        ({"AssertionConsumerServiceURL": CONSUMER}, "Requester", "no consumer"),
        ({"AssertionConsumerServiceIndex": "1"}, "Requester", "no consumer"),
        ({"ProtocolBinding": None}, "Requester/RequestDenied", "not a partner"),
        ({"content": conditions()}, "Requester/InvalidNameIDPolicy", "AllowCreate"),
        (
            {"content": '<p:NameIDPolicy Format="urn:x" AllowCreate="1"/>'},
            "Requester/InvalidNameIDPolicy",
            "fits",
        ),
        (
            {
                "content": f'<p:NameIDPolicy SPNameQualifier="{circle.OTHER}" AllowCreate="1"/>{conditions()}'
            },
            "Requester/InvalidNameIDPolicy",
            "fits",
        ),
        (
            {"content": CREATE + conditions("urn:stranger")},
            "Requester/RequestDenied",
            "not a partner",
        ),
        ({"content": CREATE + conditions(circle.IDP)}, "Requester/RequestDenied", "not a partner"),
        (
            {"content": subject("<s:NameID>bob</s:NameID>")},
            "Requester/UnknownPrincipal",
            "not who logged in",
        ),
        ({"content": subject(VOUCHING)}, "Requester/RequestUnsupported", "cannot confirm"),
        (
            {"content": CREATE + conditions(extra="<s:Condition/>")},
            "Requester/RequestUnsupported",
            "Conditions",
        ),
        (
            {"content": CREATE + conditions() + STRONGER},
            "Requester/NoAuthnContext",
            "another class",
        ),
        ({"ForceAuthn": "true"}, "Responder/AuthnFailed", "new login"),
        ({"ForceAuthn": "true", "IsPassive": "true"}, "Responder/NoPassive", "new login"),
        (
            SITE | {"AssertionConsumerServiceURL": "https://a.test/"},
            "Requester/RequestDenied",
            "`addresses`",
        ),
        (SITE | {"AssertionConsumerServiceIndex": "9"}, "Requester/RequestDenied", "`addresses`"),
        (SITE | {"ProtocolBinding": "urn:x"}, "Requester/UnsupportedBinding", "not PAOS"),
        (SITE | {"content": ISSUER + subject(VOUCHING)}, "Requester", "may not choose"),
        (
            SITE | {"content": ISSUER + f'<Signature xmlns="{wire.NS["ds"]}"/>'},
            "Requester",
            "SignedInfo",
        ),
    ],
)
async def test_a_request_that_cannot_be_met_gets_its_status_and_no_assertion(
    directory, caplog, changes, status, cause
):
    partners = [
        circle.partner("wsp", addresses=CONSUMER),
        circle.partner("wsc"),
        circle.partner("other"),
    ]
    world = await World.build(directory, partners=partners)
    token = await world.token()
    world.clock.advance(minutes=2)
    reply = await ask(world, authn_request(world, **changes), token)
    assert (codes(reply), reply.body.find("{*}Assertion")) == (status, None)
    assert cause in caplog.text
    assert_valid(reply.body)


async def test_the_service_takes_no_request_without_a_token_or_tls(world):
    with pytest.raises(Fault, match="InappropriateCredentials") as raised:
        await world.client.call(world.endpoint("sso"), "urn:liberty:ssos:2006-08:AuthnRequest")
    assert set(raised.value.header(CredentialsContext).mechanisms) == {
        wsf.TLS_BEARER,
        wsf.TLS_SAMLV2,
    }


async def test_the_bootstrap_lets_a_provider_discover_but_not_sign_on_or_renew(world):
    service, users = wsf.Service("urn:x", mechanisms=[wsf.TLS_BEARER]), []

    @service.action("urn:x:Do")
    async def do(request):
        users.append(User.from_request(world.client_of("other"), request))

    world.network.mount("https://other.example.test/x", service, world.party("other"))
    token = await (await world.login()).request_token(circle.OTHER)
    await world.client.call(
        Endpoint("https://other.example.test/x", wsf.TLS_BEARER, token=token), "urn:x:Do"
    )
    seen = (await users[0].call(ECHO, ECHO_ACTION, E.Echo())).body
    assert seen.get("invoker") == await world.pseudonym(circle.WSP)

    bootstrap = wsf.Token.from_element(token.element.find(".//{*}Token/{*}Assertion"))
    assert codes(await ask(world, authn_request(world), bootstrap)) == "Requester/AuthnFailed"
    renewal = await world.sasl(
        "PLAIN", endpoint=world.endpoint("authn", wsf.TLS_BEARER, token=bootstrap)
    )
    assert renewal.codes == ("Continue",)


async def test_the_metadata_is_valid_and_advertises_the_liberty_binding(world):
    metadata = etree.fromstring(world.idp.metadata())
    assert_valid(metadata)
    assert metadata.xpath("//*[@Binding = 'urn:liberty:sb:2006-08']/@Location") == [
        world.idp.addresses["sso"]
    ]


@pytest.fixture
async def lasso_site(directory, servers, tmp_path):
    require_path("/usr/lib/python3/dist-packages/lasso.py", "python3-lasso")
    listener, site = socket.create_server(("127.0.0.1", 0)), circle.provider("shop")
    origin = f"https://127.0.0.1:{listener.getsockname()[1]}"
    consumer = MD.element(
        "AssertionConsumerService", Binding=PAOS_BINDING, Location=f"{origin}/acs", index="0"
    )
    role = MD.element(
        "SPSSODescriptor",
        *key_descriptors(site),
        consumer,
        protocolSupportEnumeration=SAMLP2.uri,
        AuthnRequestsSigned="true",
    )
    metadata = write_metadata(site, [role])
    world = await World.build(
        directory, partners=[circle.partner("wsc"), *partners_from_metadata(metadata)]
    )
    files = {
        "sp.xml": metadata,
        "idp.xml": world.idp.metadata(),
        "sp.key": site.key.private_pem(),
        "sp.pem": site.key.certificate.pem,
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    command = ["/usr/bin/python3", "-I", Path(__file__).with_name("lasso_site.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = servers.enter_context(subprocess.Popen(command, cwd=tmp_path, text=True, **pipes))
    world.origin, world.posts, world.edit_request, world.edit_response = origin, [], str, str

    def lasso(message):
        print(json.dumps(message), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    async def page(request):
        if "user" in request.cookies:
            return web.Response(text=request.cookies["user"])
        assert "SSO:ecp" in request.headers["PAOS"]
        return web.Response(
            text=world.edit_request(lasso(None)), content_type="application/vnd.paos+xml"
        )

    async def consume(request):
        world.posts.append(await request.text())
        response = web.Response(status=302, headers={"Location": "/page"})
        response.set_cookie("user", lasso(world.edit_response(world.posts[-1])))
        return response

    app = web.Application()
    app.add_routes([web.get("/page", page), web.post("/{any}", consume)])
    await servers.run(app, wsf.server_ssl_context(site, ask_for_certificate=False), listener)

    async def sign_on(url=f"{origin}/page"):
        async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
            return (await (await world.login()).sign_on(session, url)).body.decode()

    world.sign_on = sign_on
    return world


@pytest.mark.slow
async def test_a_lasso_service_provider_accepts_our_ecp_response(lasso_site):
    world = lasso_site
    page = await world.sign_on()
    pseudonym = await world.pseudonym("https://shop.example.test")
    assert page == f"{pseudonym} / back to the shop"
    response = wire.find(etree.fromstring(world.posts[0]), "Body")[0]
    assert_valid(response)
    [confirmation] = read_assertion(response.find("{*}Assertion")).subject.confirmations
    assert confirmation.recipient == response.get("Destination") == f"{world.origin}/acs"
    world.edit_response = lambda text: text.replace(pseudonym, "admin")
    assert (await world.sign_on()).startswith("refused")


@pytest.mark.slow
async def test_the_response_goes_nowhere_but_the_consumer_that_the_issuer_names(lasso_site):
    world = lasso_site
    world.edit_request = lambda text: text.replace(
        f'responseConsumerURL="{world.origin}/acs', f'responseConsumerURL="{world.origin}/thief'
    )
    with pytest.raises(ReplyRefused, match="thief"):
        await world.sign_on()
    [post] = world.posts
    assert ("Fault" in post, "Assertion" in post) == (True, False)


@pytest.mark.slow
async def test_a_sites_signed_request_cannot_be_changed(lasso_site, caplog):
    lasso_site.edit_request = lambda text: text.replace('AllowCreate="true"', 'AllowCreate="1"')
    with pytest.raises(Declined, match="Requester"):
        await lasso_site.sign_on()
    assert ("changed after signing" in caplog.text, lasso_site.posts) == (True, [])


async def test_ecp_needs_tls(world):
    async with aiohttp.ClientSession() as session:
        with pytest.raises(ConfigError, match="allow_insecure"):
            await (await world.login()).sign_on(session, "http://127.0.0.1:9/")


@pytest.mark.parametrize(
    ("path", "error", "cause"),
    [("/large", wsf.UnexpectedReply, "message_bytes"), ("/silent", wsf.DeadlineExceeded, "time")],
)
async def test_a_site_that_misbehaves_is_a_call_error(world, servers, path, error, cause):
    async def page(request):
        if request.path == "/silent":
            await done.wait()
        return web.Response(body=bytes(world.client.provider.limits.message_bytes + 1))

    app, done, alice = web.Application(), asyncio.Event(), await world.login()
    app.router.add_get(path, page)
    origin = await servers.run(app, wsf.server_ssl_context(world.wsp))
    timeout = aiohttp.ClientTimeout(total=0.05 if path == "/silent" else None)
    async with aiohttp.ClientSession(timeout=timeout) as session:
        with pytest.raises(error, match=cause):
            await alice.sign_on(session, origin + path)
    done.set()
