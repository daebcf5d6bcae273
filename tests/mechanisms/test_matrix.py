"""Every way of calling, against every mechanism, over real sockets."""

import pytest
from aiohttp import web

import wsf
from tests.support import circle, tokens, wire
from tests.support.rig import E
from wsf import Fault, server_ssl_context
from wsf.message.mechanism import installed_mechanisms
from wsf_bindings import connect, mount

PEERS = ["null", "TLS", "ClientTLS"]
DATES = {
    "null": "2003-08",
    "X509": "2005-02",
    "Bearer": "2005-02",
    "SAML": "2005-02",
    "SAMLV2": "2006-08",
    "peerSAMLV2": "2006-08",
}
ALL = [(peer, kind) for kind in DATES for peer in PEERS if kind != "peerSAMLV2" or peer == PEERS[2]]


def urn(peer, kind):
    return f"urn:liberty:security:{DATES[kind]}:{peer}:{kind}"


def token_for(kind):
    return {
        "Bearer": lambda: tokens.token(tokens.BEARER),
        "SAML": lambda: tokens.token(tokens.held_by(), version="1.1"),
        "SAMLV2": lambda: tokens.token(tokens.held_by()),
        "peerSAMLV2": lambda: tokens.token(tokens.held_by(circle.tls_key("wsc"))),
    }.get(kind, lambda: None)()


def meets(offered, demanded):
    """A stronger channel will do, and so will a signature where none is asked for."""
    is_kind = offered[1] == demanded[1] or (offered[1], demanded[1]) == ("X509", "null")
    return is_kind and PEERS.index(offered[0]) >= PEERS.index(demanded[0])


def test_there_are_sixteen_and_each_has_a_constant():
    expected = {urn(*each) for each in ALL}
    assert len(expected) == 16
    assert {each.urn for each in installed_mechanisms().values()} == expected
    assert expected <= {getattr(wsf, name) for name in wsf.__all__ if name.isupper()}


@pytest.mark.parametrize("demanded", ALL, ids=":".join)
async def test_a_mechanism_accepts_what_meets_it_and_nothing_else(rig, servers, demanded):
    service, app = rig(urn(*demanded)), web.Application()
    mount(app, "/echo", service.service, service.provider)
    plain = await servers.run(app)
    secure = await servers.run(app, server_ssl_context(service.provider))
    accepted = []
    async with connect(circle.wsc()) as client:
        for offered in ALL:
            url = f"{plain if offered[0] == 'null' else secure}/echo"
            endpoint = service.endpoint(url, mechanism=urn(*offered), token=token_for(offered[1]))
            try:
                await client.call(endpoint, wire.ACTION, E.Echo())
                accepted.append(offered)
            except Fault as fault:
                service.check_fault(fault, fault.name, "")
    assert accepted == [offered for offered in ALL if meets(offered, demanded)]
    assert len(service.requests) == len(accepted)


@pytest.mark.parametrize("version", ["1.1", "1.2"])
@pytest.mark.parametrize("profile", [wsf.IDWSF_2_0, wsf.IDWSF_1_1, wsf.PLAIN], ids=repr)
async def test_each_mechanism_proves_what_it_says(rig, servers, profile, version):
    service = rig(*(urn(*each) for each in ALL), profile=profile)
    plain = await servers.serve(service.service, service.provider)
    secure = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc()) as client:
        for peer, kind in ALL:
            options = {"mechanism": urn(peer, kind), "token": token_for(kind)}
            url = plain if peer == "null" else secure
            endpoint = service.endpoint(url, soap_version=version, **options)
            reply = await client.call(endpoint, wire.ACTION, E.Echo("grüße"))
            request, signs = service.requests[-1], kind in ("X509", "SAML", "SAMLV2")
            sender = circle.WSC if signs or peer == "ClientTLS" else None
            assert (request.mechanism, request.sender) == (urn(peer, kind), sender)
            assert request.invoker == ("alice" if options["token"] else sender)
            assert (reply.body.text, reply.relates_to) == ("grüße", request.message_id)
            assert reply.sender == (circle.WSP if signs else None)
